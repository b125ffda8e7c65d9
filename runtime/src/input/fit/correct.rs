//! Gives each refused value another reading, until the type has read all that it has.

use super::{Fit, Pass, TOP, too_costly};
use crate::input::{
    Fault,
    tree::{
        Input, Probe,
        refusal::{Cause, Refusal, Subject},
    },
};

/// How many of a pass's last refusals are reconsidered.
const MAX_RECONSIDERED: usize = 16;
/// For how many refusals of one pass the value is searched for, if they show none.
const MAX_SEARCHES: usize = 3;

/// What is known of a spot that some part of the type has refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Open,
    /// Another part accepts it as it is, as when an untagged enum is a number or else a text.
    Accepted,
    /// No other reading does better.
    Refused,
}

impl Fit<'_, '_> {
    #[inline]
    pub(super) fn correct(&mut self, pass: Pass) -> Result<(), Fault> {
        match self.correct_values(pass) {
            Err(fault) if fault.node.is_some() && !fault.is_final && self.leave_out_blanks() => {
                Ok(())
            }
            outcome => outcome,
        }
    }

    #[inline]
    pub(super) fn correct_values(&mut self, mut pass: Pass) -> Result<(), Fault> {
        let mut first_fault: Option<Fault> = None;
        loop {
            while let Some(better) = self.correct_one(&pass) {
                pass = better;
            }
            let (fault, is_certain) = match &pass.fault {
                Some(fault) => self.explain(fault, &pass),
                None => match self.dropped(&pass) {
                    None if self.reader.is_spent() => return Err(too_costly()),
                    None => return Ok(()),
                    Some(fault) => (fault, false),
                },
            };
            if self.reader.is_spent() {
                return Err(too_costly());
            }
            // What is tried from here on is a last hope, and its faults would mislead.
            let fault = first_fault.get_or_insert(fault);
            match (!is_certain).then(|| self.reconsider(&pass)).flatten() {
                Some(better) => pass = better,
                None => return Err(fault.clone()),
            }
        }
    }

    /// Corrects a value that no part of the type accepts. Gives the pass that shows the correction.
    #[inline]
    fn correct_one(&mut self, pass: &Pass) -> Option<Pass> {
        let failure = pass.failure().map(|_| pass.refusals.len() - 1);
        let mut searched: Vec<&Refusal> = Vec::new();
        for at in failure.into_iter().chain(0..failure.unwrap_or(pass.refusals.len())) {
            let refusal = &pass.refusals[at];
            let is_new = || searched.len() < MAX_SEARCHES && !searched.contains(&refusal);
            let spot = match self.subject(refusal) {
                _ if self.reader.is_spent() => return None,
                Some(spot) => spot,
                // A date refuses an empty text with an error that does not show it.
                None if refusal.is_anonymous() && is_new() => {
                    searched.push(refusal);
                    let Some(spot) = self.culprit_among(&self.open_blanks(), refusal) else {
                        continue;
                    };
                    spot
                }
                None => continue,
            };
            match self.spots[spot].verdict {
                Verdict::Open => {}
                Verdict::Accepted if Some(at) == failure => {}
                _ => continue,
            }
            let verdict = if self.readings(spot, false).is_empty() && Some(at) == failure {
                return None;
            } else if Some(at) != failure && self.is_accepted(spot, at, pass) {
                Verdict::Accepted
            } else if let Some(better) = self.improve(spot, at, pass) {
                return Some(better);
            } else {
                Verdict::Refused
            };
            self.spots[spot].verdict = verdict;
            if Some(at) != failure {
                for other in self.similar(spot, at, pass) {
                    let is_alike = self.form(other) == self.form(spot);
                    if is_alike && self.spots[other].verdict == Verdict::Open {
                        self.spots[other].verdict = verdict;
                    }
                }
            }
        }
        None
    }

    #[inline]
    pub(super) fn open_blanks(&self) -> Vec<usize> {
        let is_open = |spot: &usize| {
            let node = self.node(*spot);
            self.spots[*spot].verdict == Verdict::Open && node.is_offered() && node.is_blank()
        };
        (1..self.spots.len())
            .filter(|_| self.reader.input == Input::Query)
            .filter(is_open)
            .collect()
    }

    /// Changes a value that a variant accepts, in case that variant fails for another reason. The latest
    /// refusal comes first, since it is nearest to the failure.
    #[inline]
    fn reconsider(&mut self, pass: &Pass) -> Option<Pass> {
        let (mut tried, mut searches): (Vec<usize>, usize) = (Vec::new(), 0);
        for (at, refusal) in pass.refusals.iter().enumerate().rev().take(MAX_RECONSIDERED) {
            let is_of_a_value = matches!(refusal.cause, Cause::WrongType | Cause::Other);
            let spot = match self.subject(refusal) {
                Some(spot) if self.spots[spot].verdict == Verdict::Refused => continue,
                Some(spot) => spot,
                None if is_of_a_value && searches < MAX_SEARCHES && self.can_change() => {
                    searches += 1;
                    self.culprit(refusal)
                }
                None => continue,
            };
            if !tried.contains(&spot) {
                tried.push(spot);
                if let Some(better) = self.improve(spot, at, pass) {
                    for spot in self.spots.iter_mut().filter(|it| it.verdict == Verdict::Refused) {
                        spot.verdict = Verdict::Open;
                    }
                    return Some(better);
                }
            }
        }
        None
    }

    /// Whether any value has another reading at all.
    #[inline]
    fn can_change(&self) -> bool {
        self.reader.input == Input::Query || self.spots.iter().any(|it| it.node.float.is_some())
    }

    /// The fault of a failed pass with its place, and whether it is certain that no variant could do better.
    #[inline]
    fn explain(&self, fault: &Fault, pass: &Pass) -> (Fault, bool) {
        let Some(failure) = pass.failure() else { return (fault.clone(), true) };
        let shown = self.subject(failure);
        let is_named = matches!(failure.cause, Cause::Missing(_) | Cause::UnknownField(_));
        if fault.is_final || self.reader.input != Input::Query {
            return (fault.clone(), is_named || fault.is_final || shown.is_some());
        }
        let spot = if is_named { TOP } else { shown.unwrap_or_else(|| self.culprit(failure)) };
        let node = self.node(spot);
        self.reader.explains.set(node.members.is_empty() && !node.asked.get().anything);
        let fault = self.full_pass().fault.unwrap_or_else(|| fault.clone());
        self.reader.explains.set(false);
        if is_named {
            let object = if fault.is_placed { TOP } else { self.object_of(failure) };
            return (Fault { node: None, ..self.inside(fault, object) }, true);
        }
        let is_placed_deeper = fault.is_placed && shown.is_none() && spot == TOP;
        (if is_placed_deeper { fault } else { self.placed(fault, spot) }, shown.is_some())
    }

    /// The numbers of the refusals of a spot in a pass. `at` is one, whether or not it shows the spot.
    #[inline]
    pub(super) fn refusals_of(&self, spot: usize, at: usize, pass: &Pass) -> Vec<usize> {
        let is_its =
            |other: &usize| *other == at || self.subject(&pass.refusals[*other]) == Some(spot);
        self.reader.spend(pass.refusals.len() / 4);
        (0..pass.refusals.len()).filter(is_its).collect()
    }

    /// Whether some part of the type takes a spot's value: more parts refuse a bait than refuse the value.
    #[inline]
    fn is_accepted(&self, spot: usize, at: usize, pass: &Pass) -> bool {
        let (node, own) = (self.node(spot), &pass.refusals[at]);
        let is_item = node.asked.get().list && own.subject != Subject::At(node.address());
        let with_bait =
            self.probe_all(&[spot], if is_item { Probe::BaitInList } else { Probe::Bait(0) });
        if pass.fault.is_none() && with_bait.fault.is_some() {
            return true;
        }
        let of_bait = with_bait.count(|refusal| refusal.subject == Subject::Bait(0));
        let of_value = match own.subject {
            Subject::Unknown => self.refusals_of(spot, at, pass).len(),
            subject => pass.count(|refusal| refusal.subject == subject),
        };
        of_bait > of_value
    }
}
