//! Finds the value that a refusal is about, by hiding values until the refusal goes away.

use super::{Fit, Pass, TOP};
use crate::input::tree::{
    Probe, Sample,
    refusal::{Cause, Refusal},
};

impl Fit<'_, '_> {
    /// The innermost spot that a refusal is about. It is the top if no one member is to blame.
    #[inline]
    pub(super) fn culprit(&self, refusal: &Refusal) -> usize {
        let earlier = self.last_culprit.get().filter(|(earlier, _)| earlier == refusal);
        let spot = earlier.map_or_else(|| self.search_for_culprit(refusal), |(_, spot)| spot);
        self.last_culprit.set(Some((*refusal, spot)));
        spot
    }

    #[inline]
    fn search_for_culprit(&self, refusal: &Refusal) -> usize {
        let (mut spot, mut hidden): (usize, Vec<usize>) = (TOP, Vec::new());
        loop {
            let is_buffered = |member: &usize| {
                let asked = self.node(*member).asked.get();
                (asked.anything || !asked.alone) && !asked.tag
            };
            let members: Vec<usize> = self.members(spot).filter(is_buffered).collect();
            match self.narrow(members, &mut hidden, refusal) {
                Some(member) => spot = member,
                None => return spot,
            }
        }
    }

    /// The object in which a field is missing or unknown.
    #[inline]
    pub(super) fn object_of(&self, refusal: &Refusal) -> usize {
        if self.spots.len() == self.spots[TOP].members.end {
            return TOP;
        }
        let culprit = self.culprit(refusal);
        let Cause::Missing(name) = refusal.cause else { return self.spots[culprit].parent };
        let lacks_it = |object: &usize| {
            let supplied =
                || self.probe(&self.only_way_to(*object), (*object, &[(name, Sample::Bait(0))]));
            !self.spots[*object].members.is_empty() && !supplied().refusals.contains(refusal)
        };
        self.upward(culprit).find(lacks_it).unwrap_or(TOP)
    }

    /// Hides the other items of each list on the way to a spot. They can lack the same field.
    #[inline]
    fn only_way_to(&self, spot: usize) -> Vec<(usize, Probe)> {
        let items = self.upward(spot).filter(|step| self.node(*step).index().is_some());
        let others =
            |item: usize| self.members(self.spots[item].parent).filter(move |it| *it != item);
        items.flat_map(others).map(|other| (other, Probe::Hidden)).collect()
    }

    #[inline]
    pub(super) fn culprit_among(&self, spots: &[usize], refusal: &Refusal) -> Option<usize> {
        self.narrow(spots.to_vec(), &mut Vec::new(), refusal)
    }

    /// The suspect without which a refusal is not made. `hidden` gains those that have no part in it.
    #[inline]
    fn narrow(
        &self,
        mut suspects: Vec<usize>,
        hidden: &mut Vec<usize>,
        refusal: &Refusal,
    ) -> Option<usize> {
        // A field that the type needs cannot be hidden: the type would stop before the refusal.
        let mut needed: Option<usize> = None;
        loop {
            if suspects.is_empty() {
                return needed;
            }
            let without = self.without(hidden, &suspects);
            if without.refusals.contains(refusal) {
                hidden.append(&mut suspects);
                return needed;
            }
            let missing = without.missing();
            let is_missed = |spot: &usize| missing.contains(&&*self.node(*spot).name);
            match suspects.iter().position(is_missed).filter(|_| !refusal.is_duplicate()) {
                Some(at) => needed = Some(suspects.remove(at)),
                None => break,
            }
        }
        while suspects.len() > 1 {
            let mut later = suspects.split_off(suspects.len() / 2);
            if !self.without(hidden, &later).refusals.contains(refusal) {
                std::mem::swap(&mut suspects, &mut later);
                // It takes two to make a duplicate, and the later one is blamed.
                later.retain(|_| !refusal.is_duplicate());
            }
            hidden.append(&mut later);
        }
        suspects.pop()
    }

    #[inline]
    fn without(&self, hidden: &[usize], more: &[usize]) -> Pass {
        self.probe_all(&[hidden, more].concat(), Probe::Hidden)
    }
}
