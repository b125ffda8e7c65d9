//! Finds how a type wants its input, and whether it drops any of it.
//!
//! Under `#[serde(flatten)]`, and for a tagged or untagged enum, serde first copies values into a buffer
//! without saying what type they will have. In a query `7` can be text or a number, and in JSON `7.0` can
//! be a float or an integer. A flattened `Option` and an untagged enum also swallow the errors that
//! follow, and then give a value that lacks what the client sent.
//!
//! The type cannot be asked, but it makes its errors with our error type, so every one of them is seen
//! (`tree::refusal`). A *pass* offers the input once and collects those refusals. A *probe* is a pass in
//! which some members are hidden, repeated or replaced, to see how the refusals change. No decision reads
//! the words of a message.
//!
//! - `correct` decides which refused value needs another reading, and `readings` tries those. A value that
//!   is accepted as it was sent does not change.
//! - `similar` applies that to the other items of a list and entries of a map, so that the number of
//!   passes depends on the type and not on the input.
//! - `subject` finds the value that a refusal shows, and `culprit` the one that it is about if it shows none.
//! - `fields` finds which of the names that were sent the type has.
//! - `dropped` finds a field that the type has, and that is not in the value that it gave, and
//!   `unreached` one that the type did not even look for.
//! - `blanks` leaves out an empty value that has made the type drop another.
//! - `memory` keeps what was learned about each field, so that later requests need no probe for it.

mod blanks;
mod correct;
mod culprit;
mod dropped;
mod fields;
mod memory;
mod readings;
mod similar;
mod subject;
mod unreached;

use std::cell::Cell;

pub(super) use self::fields::{Found, fields_among};
use self::subject::Subjects;
use super::{
    Fault,
    tree::{
        Extra, Input, Node, Probe, Reader,
        refusal::{self, Cause, Refusal},
    },
};
use crate::error::Builtin;

/// What came of offering the input once.
#[derive(Clone, Debug, Default)]
pub(super) struct Pass {
    pub(super) refusals: Vec<Refusal>,
    /// The error that the type returned. It is the last of the refusals, and the others were swallowed.
    pub(super) fault: Option<Fault>,
}

impl Pass {
    /// The refusal that the type returned.
    #[inline]
    fn failure(&self) -> Option<&Refusal> {
        self.refusals.last().filter(|_| self.fault.is_some())
    }

    /// The names of the fields that the type missed, each once.
    #[inline]
    fn missing(&self) -> Vec<&'static str> {
        let mut names: Vec<&'static str> = Vec::new();
        for refusal in &self.refusals {
            match refusal.cause {
                Cause::Missing(name) if !names.contains(&name) => names.push(name),
                _ => {}
            }
        }
        names
    }

    fn count(&self, is_meant: impl Fn(&Refusal) -> bool) -> usize {
        self.refusals.iter().filter(|refusal| is_meant(refusal)).count()
    }
}

/// Offers a node to its type, and throws the value away.
pub(super) type Offering<'s> = &'s dyn Fn() -> Result<(), Fault>;

/// Corrects the readings in `node` until its type reads all of it. Returns whether any has changed.
/// `type_key` stands for the type, and `first` is the pass that has been made.
#[inline]
pub(super) fn settle<'a>(
    reader: &Reader<'a>,
    node: &'a Node<'a>,
    type_key: usize,
    offer: Offering<'_>,
    first: Pass,
) -> Result<bool, Fault> {
    // A member that has its own type has tried all that can be tried, except to be left out.
    let is_over = first.fault.as_ref().map_or(node.is_settled.get(), |fault| fault.is_final);
    let has_one_reading =
        reader.input != Input::Query && node.members.is_empty() && node.float.is_none();
    if is_over || has_one_reading {
        return Ok(false);
    }
    let mut fit = Fit::new(reader, node, type_key, offer);
    // An error can quote another one, and would then differ from its twin in a pass without messages.
    let may_quote = first.count(Refusal::is_anonymous) > 0;
    let first = if fit.recall() || may_quote { fit.pass() } else { first };
    let outcome = fit.correct(first);
    fit.remember();
    match outcome {
        Ok(()) => Ok(fit.is_changed),
        Err(fault) => {
            let is_final = reader.input != Input::Query || !node.is_blank();
            Err(Fault { is_final, ..fault })
        }
    }
}

/// A node that the type at hand reads, with what is known of it.
#[derive(Debug)]
struct Spot<'a> {
    node: &'a Node<'a>,
    parent: usize,
    /// Its members are the spots in this range. One that has its own type has none here.
    members: std::ops::Range<usize>,
    /// One bit for each reading that it has been corrected from.
    tried: u32,
    verdict: correct::Verdict,
    /// Whether a probe has shown that the type has a field for it.
    is_field: Cell<bool>,
    /// What `memory` has on it.
    known: Option<memory::Standing>,
}

/// The search for the readings of one node and its members. Nodes are named by their place in `spots`,
/// and the node itself is [`TOP`].
struct Fit<'s, 'a> {
    reader: &'s Reader<'a>,
    offer: Offering<'s>,
    type_key: usize,
    spots: Vec<Spot<'a>>,
    subjects: Subjects,
    /// The last refusal that was searched for, and its spot.
    last_culprit: Cell<Option<(Refusal, usize)>>,
    /// How many times a correction was kept to one variant, or to one part of a type that contains itself.
    narrow_corrections: Cell<usize>,
    is_changed: bool,
}

const TOP: usize = 0;

impl<'s, 'a> Fit<'s, 'a> {
    #[inline]
    fn new(
        reader: &'s Reader<'a>,
        top: &'a Node<'a>,
        type_key: usize,
        offer: Offering<'s>,
    ) -> Self {
        let spot = |node: &'a Node<'a>, parent: usize| Spot {
            node,
            parent,
            members: 0..0,
            tried: 0,
            verdict: correct::Verdict::Open,
            is_field: Cell::new(false),
            known: None,
        };
        let (mut spots, mut at) = (vec![spot(top, TOP)], TOP);
        while let Some(&Spot { node, .. }) = spots.get(at) {
            let asked = node.asked.get();
            if at == TOP || asked.anything || !asked.alone {
                spots[at].members = spots.len()..spots.len() + node.members.len();
                spots.extend(node.members.iter().map(|member| spot(member, at)));
            }
            at += 1;
        }
        reader.spend(spots.len() / 2);
        let (subjects, last_culprit, narrow_corrections) = Default::default();
        Self {
            reader,
            offer,
            type_key,
            spots,
            subjects,
            last_culprit,
            narrow_corrections,
            is_changed: false,
        }
    }

    #[inline]
    fn node(&self, spot: usize) -> &'a Node<'a> {
        self.spots[spot].node
    }

    /// The members of a spot that the type is offered.
    #[inline]
    fn members(&self, spot: usize) -> impl Iterator<Item = usize> {
        self.spots[spot].members.clone().filter(|member| self.node(*member).is_offered())
    }

    /// A spot and those that hold it, up to but without the top.
    #[inline]
    fn upward(&self, spot: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(spot), |spot| Some(self.spots[*spot].parent))
            .take_while(|spot| *spot != TOP)
    }

    #[inline]
    fn pass(&self) -> Pass {
        refusal::with_quiet(true, || self.offer_once())
    }

    /// A pass whose errors have their messages.
    #[inline]
    fn full_pass(&self) -> Pass {
        refusal::with_quiet(false, || self.offer_once())
    }

    #[inline]
    fn offer_once(&self) -> Pass {
        if self.reader.is_spent() {
            return Pass { refusals: Vec::new(), fault: Some(too_costly()) };
        }
        let start = refusal::count();
        let fault = (self.offer)().err();
        let refusals = refusal::take(start);
        self.reader.spend(2 + refusals.len());
        Pass { refusals, fault }
    }

    /// A pass with these changes. The extra members go first in the spot that comes with them.
    #[inline]
    fn probe(&self, changes: &[(usize, Probe)], (object, extras): (usize, &[Extra<'a>])) -> Pass {
        let (reader, address) = (self.reader, self.node(object).address());
        reader.extras.borrow_mut().push((address, extras.to_vec()));
        reader.spend(changes.len() / 8);
        let outer: Vec<Probe> =
            changes.iter().map(|(spot, probe)| self.node(*spot).probe.replace(*probe)).collect();
        let was_probing = reader.is_probing.replace(true);
        let pass = self.pass();
        reader.is_probing.set(was_probing);
        for ((spot, _), probe) in changes.iter().zip(outer).rev() {
            self.node(*spot).probe.set(probe);
        }
        reader.extras.borrow_mut().pop();
        pass
    }

    /// A pass with one change to each of these spots.
    #[inline]
    fn probe_all(&self, spots: &[usize], probe: Probe) -> Pass {
        self.probe(&changes(spots, probe), NO_EXTRAS)
    }

    /// Names the place of a fault. A body's places are named when the reading is over.
    #[inline]
    fn placed(&self, fault: Fault, spot: usize) -> Fault {
        let node = self.node(spot);
        if self.reader.input != Input::Query || spot == TOP && !node.members.is_empty() {
            return fault;
        }
        let advice = super::query::advice(node);
        Fault { place: Some(node.source.to_owned()), is_placed: true, advice, ..fault }
    }

    /// Places the fault of a dropped member.
    #[inline]
    fn blamed_on(&self, fault: Fault, spot: usize) -> Fault {
        Fault { node: Some(self.node(spot).address()), ..self.placed(fault, spot) }
    }

    /// Places a fault that names a field of an object.
    #[inline]
    fn inside(&self, fault: Fault, object: usize) -> Fault {
        let is_nested = self.reader.input == Input::Query && object != TOP;
        let fault = if is_nested { fault.within(self.node(object).source) } else { fault };
        Fault { node: Some(self.node(object).address()), ..fault }
    }
}

const NO_EXTRAS: (usize, &[Extra<'static>]) = (TOP, &[]);

#[inline]
fn changes(spots: &[usize], probe: Probe) -> Vec<(usize, Probe)> {
    spots.iter().map(|spot| (*spot, probe)).collect()
}

#[inline]
fn too_costly() -> Fault {
    let reason = "too many of its values could be read in more than one way; send fewer of them";
    Fault { is_placed: true, is_final: true, ..Fault::new(Builtin::InvalidInput, reason) }
}
