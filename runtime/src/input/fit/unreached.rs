//! Finds a name that the type has in a part that it never came to: a later variant, or what follows a tag
//! or another field that is missing.

use super::{Fit, Pass, TOP, fields::Setting};
use crate::input::{
    Fault, query,
    tree::{
        Extra, Input, Probe, Sample,
        refusal::{Cause, Subject},
    },
};

/// How many missing fields are made up, one after another, to see what the type reads after them.
const MAX_MADE_UP: usize = 4;
/// How many items of one list are tested for a name that their variant lacks.
const MAX_KINDS: usize = 8;
/// How many variants are tried by their numbers.
const MAX_NUMBERED: u64 = 16;
/// An enum that is given this lists its variants.
static NO_VARIANT: &str = "\u{1}";

impl<'a> Fit<'_, 'a> {
    /// The first of `others` that the type reads in another setting, and the last pass of that search.
    #[inline]
    fn read_with(&self, setting: Setting<'_, 'a>, others: &[usize]) -> (Pass, Option<usize>) {
        // A name such as `ids[]` has not been taken apart, since the type never asked for `ids`.
        let has_brackets = self.reader.input == Input::Query
            && setting.object == TOP
            && setting.known_readers == 0;
        let root = |spot: &usize| query::root(&self.node(*spot).name).filter(|_| has_brackets);
        let mut roots: Vec<&'a str> = others.iter().filter_map(root).collect();
        roots.dedup();
        let found = self.survey(setting, others.to_vec(), &roots);
        let is_found = |spot: &usize| {
            found.has(&self.node(*spot).name) || root(spot).is_some_and(|it| found.has(it))
        };
        let spot = others.iter().copied().find(is_found);
        let readers = found.last_pass.count(|refusal| matches!(refusal.subject, Subject::Bait(_)));
        (
            found.last_pass,
            spot.filter(|_| setting.known_readers == 0 || readers > setting.known_readers),
        )
    }

    /// The fault of a name that only a later variant has. That variant is tried when `fields` are hidden, and
    /// the `empty` members that a variant in between could take.
    #[inline]
    pub(super) fn behind_a_choice(
        &self,
        object: usize,
        mut fields: Vec<usize>,
        empty: &[usize],
        others: &[usize],
    ) -> Option<Fault> {
        while !fields.is_empty() {
            let (pass, spot) = self.read_with(
                Setting { hidden: &[&fields, empty].concat(), ..Setting::within(object) },
                others,
            );
            if let Some(spot) = spot {
                return Some(self.conflict(spot));
            }
            let Cause::Missing(needed) = pass.failure()?.cause else { return None };
            fields.extract_if(.., |field| self.node(*field).name == needed).last()?;
        }
        None
    }

    /// The same for one member of an item, whose other members are hidden.
    #[inline]
    pub(super) fn beside_its_siblings(&self, spot: usize) -> Option<Fault> {
        let object = self.spots[spot].parent;
        self.behind_a_choice(
            object,
            self.members(object).filter(|it| *it != spot).collect(),
            &[],
            &[spot],
        )
    }

    /// The fault of a field that some items of a list have read, and another has not come to. One item is
    /// tested for each set of names that the items have among `fields`, which are grouped by name.
    #[inline]
    pub(super) fn in_any_item(&self, fields: &[usize], pass: &Pass) -> Option<Fault> {
        let mut by_item: Vec<usize> = fields.to_vec();
        by_item.sort_by_key(|field| self.spots[*field].parent);
        let mut tested: Vec<Vec<&str>> = Vec::new();
        for item in by_item.chunk_by(|a, b| self.spots[*a].parent == self.spots[*b].parent) {
            let names: Vec<&str> = item.iter().map(|field| &*self.node(*field).name).collect();
            if item.len() > 1 && tested.len() < MAX_KINDS && !tested.contains(&names) {
                tested.push(names);
                let is_unreached = |field: &&usize| {
                    self.probe_all(&[**field], Probe::Bait(0)).refusals == pass.refusals
                };
                let fault = item
                    .iter()
                    .filter(is_unreached)
                    .find_map(|field| self.beside_its_siblings(*field));
                if fault.is_some() {
                    return fault;
                }
            }
        }
        None
    }

    /// The fault of a name that the type would have read, had a tag or another field not been missing.
    #[inline]
    pub(super) fn behind_a_missing_field(
        &self,
        setting: Setting<'_, 'a>,
        others: &[usize],
        pass: &Pass,
    ) -> Option<Fault> {
        let names = pass.missing();
        let name = names.iter().find(|name| self.leads_to(setting, others, name, &names))?;
        Some(self.inside(Fault::missing(name), setting.object))
    }

    /// Whether the type reads one of `others` once it also has a made-up value for `name`. The names in
    /// `seen` are tried elsewhere.
    #[inline]
    fn leads_to(
        &self,
        setting: Setting<'_, 'a>,
        others: &[usize],
        name: &'static str,
        seen: &[&'static str],
    ) -> bool {
        let with = |sample: Sample| {
            let made_up: Vec<Extra<'a>> = [setting.made_up, &[(name, sample)]].concat();
            let setting = Setting { made_up: &made_up, ..setting };
            let (pass, spot) = self.read_with(setting, others);
            let next = pass
                .missing()
                .into_iter()
                .find(|name| !seen.contains(name))
                .filter(|_| made_up.len() < MAX_MADE_UP);
            let leads = spot.is_some()
                || next.is_some_and(|next| {
                    self.leads_to(setting, others, next, &[seen, &[next]].concat())
                });
            (pass, leads)
        };
        let of_text = Subject::At(NO_VARIANT.as_ptr().addr());
        let refusal_of = |sample: Sample, pass: &Pass| {
            let subject = match sample {
                Sample::Number(number) => Subject::Whole(number as f64),
                Sample::Flag => Subject::Flag(true),
                _ => of_text,
            };
            pass.refusals.iter().find(|refusal| refusal.subject == subject).map(|it| it.cause)
        };
        // Each item of a list can miss the same field, so the sample that it takes is tried first.
        let fitting = &self.reader.fitting_samples;
        let key = (self.type_key, name);
        let known = fitting.borrow().iter().find(|(of, _)| *of == key).map(|(_, sample)| *sample);
        for sample in
            known.into_iter().chain([Sample::Text(NO_VARIANT), Sample::Number(1), Sample::Flag])
        {
            let (pass, leads) = with(sample);
            match refusal_of(sample, &pass) {
                _ if leads => return true,
                Some(Cause::UnknownVariant(variants)) => {
                    return variants.iter().any(|variant| with(Sample::Text(variant)).1);
                }
                Some(Cause::WrongType) => continue,
                None if known.is_none() && !pass.missing().contains(&name) => {}
                _ => return false,
            }
            // A tag that takes any text lists no variants, but it also takes a variant's number.
            let mut is_plain = !matches!(sample, Sample::Text(_));
            for number in (0..MAX_NUMBERED).take_while(|_| matches!(sample, Sample::Text(_))) {
                let (pass, leads) = with(Sample::Number(number));
                is_plain = refusal_of(Sample::Number(number), &pass).is_some();
                if leads {
                    return true;
                } else if is_plain {
                    break;
                }
            }
            fitting.borrow_mut().extend(is_plain.then_some((key, sample)));
            return false;
        }
        false
    }
}
