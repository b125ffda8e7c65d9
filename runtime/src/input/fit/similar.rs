//! Finds the values that the same Rust field reads: those at one place in each item of a list, or in each
//! entry of a map. A client chooses how many there are, so they are corrected together.

use super::{Fit, Pass, TOP, fields::Setting};
use crate::input::tree::{Probe, refusal::Cause};

/// A list of up to this many values can be a tuple, so each of its items is corrected by itself.
const MAX_TUPLE: usize = 4;
/// An object with up to this many members is not tested for being a map.
const MAX_UNTESTED: usize = 3;
/// How many names of two objects are compared.
const MAX_COMPARED: usize = 32;
/// After this many corrections that are kept to one variant or to objects of one name, the next ones are not.
const MAX_NARROW: usize = 32;

impl Fit<'_, '_> {
    /// The other spots that are read as `spot` is. Refusal number `at` of `pass` is about it.
    #[inline]
    pub(super) fn similar(&self, spot: usize, at: usize, pass: &Pass) -> Vec<usize> {
        let mut steps: Vec<usize> = self.upward(spot).collect();
        let mut found: Vec<usize> = vec![TOP];
        // A type that contains itself has its fields at any depth, in objects of the same name.
        if self.is_recursive(spot) {
            let named = steps.iter().position(|step| self.node(*step).index().is_none());
            steps.truncate(named.map_or(0, |named| named + 1));
            let own = steps.last().and_then(|step| self.name_of(self.spots[*step].parent));
            let is_narrow = self.take_narrow();
            self.reader.spend(self.spots.len());
            found =
                (0..self.spots.len()).filter(|it| !is_narrow || self.name_of(*it) == own).collect();
        }
        for step in steps.into_iter().rev() {
            let (object, name) = (self.spots[step].parent, &self.node(step).name);
            if found.len() > 1 && !self.node(object).asked.get().list {
                self.keep_variant(&mut found, step, at, pass);
            }
            let mut members: Vec<usize> = found.iter().flat_map(|it| self.members(*it)).collect();
            self.reader.spend(members.len() / 4);
            let has_name = |member: &usize| self.node(*member).name == *name;
            if self.node(object).asked.get().list {
                if step == spot && self.spots[object].members.len() <= MAX_TUPLE {
                    let place = |member: usize| {
                        member - self.spots[self.spots[member].parent].members.start
                    };
                    members.retain(|member| place(*member) == place(step));
                }
            } else if members.iter().filter(|member| !has_name(member)).count() >= MAX_UNTESTED
                && let Some(entries) = self.entries(step, &members, at, pass)
            {
                members = entries;
            } else {
                members.retain(has_name);
            }
            found = members;
        }
        found.retain(|other| *other != spot);
        found
    }

    /// Whether two spots are items of lists, or are in objects with the same names in the same order.
    #[inline]
    pub(super) fn has_same_siblings(&self, spot: usize, other: usize) -> bool {
        let [own, its] = [spot, other].map(|it| self.node(self.spots[it].parent));
        let first = || own.members.iter().zip(&its.members).take(MAX_COMPARED);
        own.asked.get().list
            || own.members.len() == its.members.len() && first().all(|(a, b)| a.name == b.name)
    }

    /// The name of a spot, or of the list that it is an item of.
    #[inline]
    fn name_of(&self, spot: usize) -> Option<&str> {
        let named = self.upward(spot).map(|step| self.node(step)).find(|it| it.index().is_none());
        named.map(|node| &*node.name)
    }

    /// Whether one more correction can be a narrow one.
    #[inline]
    fn take_narrow(&self) -> bool {
        self.narrow_corrections.replace(self.narrow_corrections.get() + 1) < MAX_NARROW
    }

    /// Whether a name comes twice on the way to a spot.
    #[inline]
    pub(super) fn is_recursive(&self, spot: usize) -> bool {
        let named = self.upward(spot).map(|step| self.node(step)).filter(|it| it.index().is_none());
        let names: Vec<&str> = named.map(|node| &*node.name).collect();
        names.iter().enumerate().any(|(at, name)| names[..at].contains(name))
    }

    /// If `step` is an entry of a map, those of `members` that are entries too and not fields.
    #[inline]
    fn entries(
        &self,
        step: usize,
        members: &[usize],
        at: usize,
        pass: &Pass,
    ) -> Option<Vec<usize>> {
        if self.spots[step].known.is_some() {
            return None;
        }
        // A map still reads an entry under another name, unless it refuses that name.
        let renamed = self.probe_all(&[step], Probe::Renamed);
        let may_be_entry = renamed.refusals.contains(&pass.refusals[at])
            || renamed.refusals.get(at).is_some_and(|refusal| {
                !matches!(refusal.cause, Cause::Missing(_) | Cause::UnknownField(_))
                    && self.subject(refusal).is_none()
                    && Some(refusal) != pass.refusals.get(at + 1)
            });
        if !may_be_entry {
            return None;
        }
        let object = self.spots[step].parent;
        let is_unknown = |member: &usize| self.spots[*member].known.is_none();
        let found = self.survey(
            Setting::within(object),
            self.members(object).filter(is_unknown).collect(),
            &[],
        );
        let is_entry = |member: &usize| is_unknown(member) && !found.has(&self.node(*member).name);
        (found.has_rest && is_entry(&step))
            .then(|| members.iter().copied().filter(is_entry).collect())
    }

    /// Keeps those of `objects` that have the same tag as the object that holds `step`, if it has one.
    /// Two variants can have a field of one name and of different types.
    #[inline]
    fn keep_variant(&self, objects: &mut Vec<usize>, step: usize, at: usize, pass: &Pass) {
        let object = self.spots[step].parent;
        let others: Vec<usize> = self.members(object).filter(|member| *member != step).collect();
        if others.is_empty() || self.narrow_corrections.get() >= MAX_NARROW {
            return;
        }
        // A struct misses a field only after it has read the others. An enum misses its tag before.
        let alone = self.probe_all(&others, Probe::Hidden);
        let Some(Cause::Missing(tag)) = alone.refusals.get(at).map(|refusal| refusal.cause) else {
            return;
        };
        if alone.refusals.contains(&pass.refusals[at]) {
            return;
        }
        let tag_of = |object: usize| {
            let mut members = self.members(object).map(|member| self.node(member));
            members.find(|node| node.name == tag).map(|node| &*node.values)
        };
        let own = tag_of(object);
        objects.retain(|other| tag_of(*other) == own);
        self.take_narrow();
    }
}
