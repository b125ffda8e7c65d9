//! Keeps what was learned about the fields of each type, for the life of the process.
//!
//! An answer must not depend on the requests that came before it. So a fact is kept only if a probe with
//! nothing but that field shows it, and shows that one part of the type reads the field. Names that a
//! client makes up are never kept, so the program's types bound the size.

use std::{
    collections::BTreeMap,
    sync::{PoisonError, RwLock},
};

use super::{
    Fit, NO_EXTRAS, Pass, TOP, changes,
    correct::Verdict,
    fields::{ANY_NAME, Setting},
};
use crate::input::{
    query::{flag, is_scalar},
    tree::{
        Input, Kind, Probe, Reading,
        refusal::{self, Cause, Refusal, Subject},
    },
};

/// What becomes of an error in a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Standing {
    /// The type returns it. So if the type succeeds, it has read the field.
    Certain,
    /// The type swallows it, but tries nothing else first. So if it refuses nothing, it has read the field.
    First,
    Later,
}

/// The reading of one field, for values of one [form](Fit::form).
#[derive(Debug)]
struct Fact {
    name: Box<str>,
    form: u8,
    reading: Reading,
    standing: Standing,
}

/// By type and by the variant that a tag has chosen. Each list is sorted by name and form.
static FACTS: RwLock<BTreeMap<(usize, u64), Vec<Fact>>> = RwLock::new(BTreeMap::new());

/// A tag can have many spellings in JSON, and each has its own facts.
const MAX_TYPES: usize = 4096;
/// How many fields one read can test in vain.
const MAX_FAILURES: usize = 2;

impl Fit<'_, '_> {
    /// Gives the members the readings that are known. Returns whether any has changed.
    #[inline]
    pub(super) fn recall(&mut self) -> bool {
        let all = FACTS.read().unwrap_or_else(PoisonError::into_inner);
        let Some(facts) = all.get(&self.key()) else { return false };
        for member in self.spots[TOP].members.clone() {
            let node = self.node(member);
            let first = facts.partition_point(|fact| *fact.name < *node.name);
            let mut named =
                facts[first..].iter().take_while(|fact| *fact.name == *node.name).peekable();
            if named.peek().is_some() {
                let form = self.form(member);
                if let Some(fact) = named.find(|fact| fact.form == form) {
                    self.spots[member].known = Some(fact.standing);
                    // An earlier read of this input may have gone further.
                    if node.reading.get() == node.as_sent() && fact.reading != node.as_sent() {
                        node.reading.set(fact.reading);
                        self.is_changed = true;
                    }
                }
            }
        }
        self.is_changed
    }

    /// Keeps what can be shown of the members that were corrected or found to be fields.
    #[inline]
    pub(super) fn remember(&self) {
        let mut failures: usize = 0;
        for member in self.spots[TOP].members.clone() {
            let spot = &self.spots[member];
            let is_news = spot.known.is_none() && (spot.tried != 0 || spot.is_field.get());
            if !is_news || spot.verdict != Verdict::Open {
                continue;
            }
            let mut reading = spot.node.reading.get();
            let Some(standing) = self.standing(member) else {
                failures += 1;
                if failures == MAX_FAILURES { return } else { continue }
            };
            // Whether a text with a comma is one item depends on that text.
            reading.splits_at_commas &= reading.kind != Kind::Text || spot.node.is_blank();
            let (name, form): (Box<str>, u8) = ((*spot.node.name).into(), self.form(member));
            let mut all = FACTS.write().unwrap_or_else(PoisonError::into_inner);
            if all.len() == MAX_TYPES && !all.contains_key(&self.key()) {
                return;
            }
            let facts = all.entry(self.key()).or_default();
            if let Err(at) =
                facts.binary_search_by(|fact| (&fact.name, fact.form).cmp(&(&name, form)))
            {
                facts.insert(at, Fact { name, form, reading, standing });
            }
        }
    }

    /// Probes a member without the others. `None` unless exactly one struct's field reads it.
    #[inline]
    fn standing(&self, member: usize) -> Option<Standing> {
        let (top, node) = (self.node(TOP), self.node(member));
        let can_matter = |other: &usize| {
            let asked = self.node(*other).asked.get();
            *other != member && !asked.tag && (asked.variant || top.buffers(self.node(*other)))
        };
        let hidden: Vec<usize> = self.members(TOP).filter(can_matter).collect();
        let alone = |reading: Reading, probe: Probe, extras: &[_]| -> Pass {
            let learned = node.reading.replace(reading);
            let probes = [changes(&hidden, Probe::Hidden), vec![(member, probe)]].concat();
            let pass =
                self.probe(&probes, if extras.is_empty() { NO_EXTRAS } else { (TOP, extras) });
            node.reading.set(learned);
            pass
        };
        let (sent, learned, asked) = (node.as_sent(), node.reading.get(), node.asked.get());
        let any_name: &[_] = if top.asked.get().unbuffered { &[] } else { &[ANY_NAME] };
        let baited = alone(sent, Probe::EarlyBait(0), any_name);
        // Other variants, and other flattened fields, miss what they need. An enum then fails as a whole.
        let objections = |pass: &Pass| {
            let is_missing = |refusal: &Refusal| matches!(refusal.cause, Cause::Missing(_));
            let is_summary = |last: &&Refusal| pass.refusals.len() > 1 && last.is_anonymous();
            pass.count(|refusal| !is_missing(refusal))
                - pass.failure().filter(is_summary).iter().count()
        };
        let bait = baited.refusals.iter().position(|refusal| {
            refusal.subject == Subject::Bait(0) || refusal.is_anonymous() && !learned.is_left_out
        })?;
        let is_certain = baited.fault.is_some() && bait + 1 == baited.refusals.len();
        let setting = Setting { hidden: &hidden, known_readers: 1, ..Setting::within(TOP) };
        let is_shown = objections(&baited) == 1
            && (learned == sent || objections(&alone(sent, Probe::None, &[])) == 1)
            && if learned.is_left_out {
                is_certain || baited.fault.is_none()
            } else {
                alone(learned, Probe::Twice, &[]).count(Refusal::is_duplicate) == 1
            }
            && {
                node.reading.set(sent);
                let has_other_reader =
                    self.behind_a_missing_field(setting, &[member], &baited).is_some();
                node.reading.set(learned);
                !has_other_reader
            };
        node.asked.set(asked);
        is_shown.then_some(match bait {
            _ if is_certain => Standing::Certain,
            0 => Standing::First,
            _ => Standing::Later,
        })
    }

    #[inline]
    fn key(&self) -> (usize, u64) {
        let tag = self.node(TOP).members.iter().find(|member| member.asked.get().tag);
        (
            self.type_key,
            tag.and_then(|tag| tag.values.last()).map_or(0, |text| refusal::digest(text)),
        )
    }

    /// All that decides which reading a field needs, apart from its type.
    #[inline]
    pub(super) fn form(&self, spot: usize) -> u8 {
        let node = self.node(spot);
        let items = || node.values.iter().flat_map(|text| text.split(','));
        let traits: [bool; 8] = if self.reader.input == Input::Query {
            [
                node.is_blank(),
                node.can_split(),
                node.values.len() > 1,
                !node.members.is_empty(),
                node.has_brackets,
                items().any(is_scalar),
                items().any(|text| flag(text).is_some()),
                items().all(|text| text.parse::<bool>().is_ok()),
            ]
        } else {
            [node.float.is_some(), false, false, false, false, false, false, false]
        };
        traits.into_iter().fold(0, |form, has| form << 1 | u8::from(has))
    }
}
