//! Gives each refused value another reading, until the type has read all that it has.

use serde::{Deserialize, de::value::UnitDeserializer};

use super::{Fit, Pass, TOP, too_costly};
use crate::input::{
    Fault,
    query::{flag, is_scalar},
    tree::{
        Input, Kind, Probe, Reading,
        refusal::{self, Cause, Refusal, Subject},
    },
};

/// How many of a pass's last refusals are reconsidered, and for how many of those the value is searched for.
const MAX_RECONSIDERED: usize = 16;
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
    pub(super) fn correct(&mut self, mut pass: Pass) -> Result<(), Fault> {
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
        let mut blanks: Option<Vec<usize>> = None;
        for at in failure.into_iter().chain(0..failure.unwrap_or(pass.refusals.len())) {
            let refusal = &pass.refusals[at];
            let spot = match self.subject(refusal) {
                Some(spot) => spot,
                // A date refuses an empty text with an error that does not show it.
                None if refusal.cause == Cause::Other => {
                    let blanks = blanks.get_or_insert_with(|| self.open_blanks());
                    let Some(spot) = self.culprit_among(blanks, refusal) else {
                        // The same can be said of each item of a list, so only the failure is searched twice.
                        blanks.retain(|_| Some(at) == failure);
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
    fn open_blanks(&self) -> Vec<usize> {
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
            return (self.inside(fault, object), true);
        }
        let is_placed_deeper = fault.is_placed && shown.is_none() && spot == TOP;
        (if is_placed_deeper { fault } else { self.placed(fault, spot) }, shown.is_some())
    }

    /// The numbers of the refusals of a spot in a pass. `at` is one, whether or not it shows the spot.
    #[inline]
    fn refusals_of(&self, spot: usize, at: usize, pass: &Pass) -> Vec<usize> {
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

    /// The readings that a spot could have next, the likeliest first.
    #[inline]
    fn readings(&self, spot: usize, is_f32: bool) -> Vec<Reading> {
        let node = self.node(spot);
        let (now, asked) = (node.reading.get(), node.asked.get());
        let mut next: Vec<Reading> = Vec::new();
        let is_read_here = spot == TOP || asked.anything || !asked.alone;
        if self.reader.input != Input::Query {
            next.extend(
                node.float.filter(|_| is_read_here).map(|_| Reading { kind: Kind::Number, ..now }),
            );
        } else if !node.values.is_empty() {
            let items = node.items().unwrap_or_default();
            let with = |kind: Kind| Reading { kind, ..now };
            if is_read_here && asked.list && node.can_split() {
                next.push(Reading { splits_at_commas: true, ..now });
            }
            if asked.anything && now.kind != Kind::F32 && items.iter().any(|text| is_scalar(text)) {
                next.push(with(if is_f32 { Kind::F32 } else { Kind::Scalar }));
            }
            if asked.anything && items.iter().any(|text| flag(text).is_some()) {
                next.push(with(Kind::Flag));
            }
            if asked.anything && !asked.list {
                next.push(Reading { is_list: true, kind: Kind::Text, ..now });
            }
            // Its kind came from a similar spot, whose type may not be its own.
            next.push(with(Kind::Text));
            if spot != TOP && node.is_blank() && !now.is_left_out {
                next.push(Reading { is_left_out: true, ..now });
            }
        }
        next.retain(|reading| *reading != now && self.spots[spot].tried & bit(*reading) == 0);
        next
    }

    /// Gives a spot the first of its next readings that gets past refusal number `at`, or past another
    /// refusal of the spot. Gives the pass that follows.
    #[inline]
    fn improve(&mut self, spot: usize, at: usize, pass: &Pass) -> Option<Pass> {
        let node = self.node(spot);
        let (before, asked) = (node.reading.get(), node.asked.get());
        let places = self.refusals_of(spot, at, pass);
        let is_f32 = places.len() == 1 && Some(pass.refusals[at].words) == words_of_f32();
        for mut reading in self.readings(spot, is_f32) {
            reading.stays_bound = reading.is_left_out && pass.fault.is_none();
            node.reading.set(reading);
            let trial = self.pass();
            let is_past = |at: &usize| {
                !self.is_refused_again(
                    spot,
                    reading.is_list != before.is_list,
                    &pass.refusals[*at],
                    trial.refusals.get(*at),
                )
            };
            let is_better =
                if reading.is_left_out || reading.splits_at_commas != before.splits_at_commas {
                    true
                } else if reading.is_list != before.is_list {
                    // serde lets a struct take a list, by the order of its fields. A true list takes no object.
                    let with_object = self.probe_all(&[spot], Probe::EmptyObject);
                    let refuses_object = |at: &usize| {
                        self.is_refused_again(
                            spot,
                            true,
                            &pass.refusals[*at],
                            with_object.refusals.get(*at),
                        )
                    };
                    places.iter().any(|at| is_past(at) && refuses_object(at))
                } else {
                    places.iter().any(is_past)
                };
            if is_better && !self.reader.is_spent() {
                node.reading.set(before);
                let is_new = before.kind == Kind::Text || reading.kind != Kind::Text;
                let similar = if is_new { self.similar(spot, at, pass) } else { Vec::new() };
                node.reading.set(reading);
                self.spots[spot].tried |= bit(before);
                self.spots[spot].verdict = Verdict::Open;
                self.is_changed = true;
                self.last_culprit.take();
                let changed =
                    similar.into_iter().filter(|other| self.follow(*other, before, reading));
                return Some(if changed.count() == 0 { trial } else { self.pass() });
            }
            node.reading.set(before);
            node.asked.set(asked);
        }
        None
    }

    /// Makes the change that a similar spot has had. Returns whether it applies to this one.
    #[inline]
    fn follow(&self, spot: usize, before: Reading, after: Reading) -> bool {
        let node = self.node(spot);
        let applies = node.reading.get() == before
            && self.spots[spot].tried & bit(after) == 0
            && match self.reader.input {
                Input::Query if after.is_left_out => node.is_blank(),
                Input::Query => !node.values.is_empty(),
                _ => node.float.is_some(),
            };
        if applies {
            node.reading.set(after);
        }
        applies
    }

    /// Whether the refusal `new`, which comes where `old` came, still refuses the same item of a spot.
    /// `is_wrapped` is whether that item has been put into a list or an object, which no refusal shows.
    #[inline]
    fn is_refused_again(
        &self,
        spot: usize,
        is_wrapped: bool,
        old: &Refusal,
        new: Option<&Refusal>,
    ) -> bool {
        let Some(new) = new else { return false };
        if new == old {
            return true;
        }
        if new.cause != Cause::WrongType || old.cause == Cause::WrongType && old.words != new.words
        {
            return false;
        }
        let node = self.node(spot);
        // Another value can be refused in the same words, so the value that is shown must be this one.
        let is_item = |is_shown: &dyn Fn(&str) -> bool| {
            let items = node.items().unwrap_or_default();
            let refused =
                items.iter().find(|text| old.subject == Subject::At(text.as_ptr().addr()));
            !is_wrapped
                && refused.map_or_else(|| items.iter().any(|it| is_shown(it)), |it| is_shown(it))
        };
        match new.subject {
            Subject::Unknown => is_wrapped,
            Subject::At(address) => address == node.address(),
            Subject::Float(_) if self.reader.input != Input::Query => false,
            Subject::Float(number) | Subject::Whole(number) => {
                node.reading.get().kind != Kind::Flag && is_item(&|text| text.parse() == Ok(number))
            }
            Subject::Flag(value) if node.reading.get().kind == Kind::Flag => {
                is_item(&|text| flag(text) == Some(value))
            }
            Subject::Flag(value) => is_item(&|text| text.parse() == Ok(value)),
            Subject::Bait(_) => false,
        }
    }
}

#[inline]
fn bit(reading: Reading) -> u32 {
    let flags = u32::from(reading.is_list) * 2 + u32::from(reading.splits_at_commas);
    if reading.is_left_out { 1 << 31 } else { 1 << (reading.kind as u32 * 4 + flags) }
}

/// How `f32` refuses a value. A buffered `f32` turns a number that is too large into infinity, and
/// nothing else that it does tells it from `f64`.
#[inline]
fn words_of_f32() -> Option<u64> {
    let start = refusal::count();
    let _ = f32::deserialize(UnitDeserializer::<Fault>::new());
    Some(refusal::take(start).pop()?.words)
}
