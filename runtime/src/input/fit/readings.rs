//! Tries the other readings of one refused value.

use serde::{Deserialize, de::value::UnitDeserializer};

use super::{Fit, Pass, TOP, correct::Verdict};
use crate::input::{
    Fault,
    query::{flag, is_scalar},
    tree::{
        Input, Kind, Probe, Reading,
        refusal::{self, Cause, Refusal, Subject},
    },
};

impl Fit<'_, '_> {
    /// The readings that a spot could have next, the likeliest first.
    #[inline]
    pub(super) fn readings(&self, spot: usize, is_f32: bool) -> Vec<Reading> {
        let node = self.node(spot);
        let (now, asked) = (node.reading.get(), node.asked.get());
        let mut next: Vec<Reading> = Vec::new();
        let is_read_here = spot == TOP || asked.anything || !asked.alone;
        if self.reader.input != Input::Query {
            next.extend(
                node.float.filter(|_| is_read_here).map(|_| Reading { kind: Kind::Number, ..now }),
            );
        } else if node.values.is_empty() {
            next.extend(
                (asked.anything && asked.list).then_some(Reading { is_no_list: true, ..now }),
            );
        } else {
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
            if asked.anything && !asked.list && !now.is_no_list {
                next.push(Reading { is_list: true, kind: Kind::Text, ..now });
            }
            if asked.anything && !now.is_list && node.values.len() > 1 {
                next.push(Reading { is_no_list: true, ..now });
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
    pub(super) fn improve(&mut self, spot: usize, at: usize, pass: &Pass) -> Option<Pass> {
        let node = self.node(spot);
        let (before, asked) = (node.reading.get(), node.asked.get());
        let places = self.refusals_of(spot, at, pass);
        let is_f32 = places.len() == 1 && Some(pass.refusals[at].words) == words_of_f32();
        for mut reading in self.readings(spot, is_f32) {
            // A step back to text, or away from a list, answers only a refusal of something that is no text.
            let is_step_back = reading.is_no_list != before.is_no_list
                || before.kind != Kind::Text && reading == Reading { kind: Kind::Text, ..before };
            let Refusal { cause, subject, .. } = pass.refusals[at];
            let shows_text = matches!(subject, Subject::At(address) if address != node.address());
            let shows_item =
                reading.is_no_list && !matches!(subject, Subject::Unknown | Subject::At(_));
            if is_step_back
                && (cause != Cause::WrongType || shows_text || shows_item && !before.is_no_list)
            {
                continue;
            }
            reading.stays_bound = reading.is_left_out && pass.fault.is_none();
            node.reading.set(reading);
            let trial = self.pass();
            let is_refused_in = |trial: &Pass, at: &usize| {
                self.is_refused_again(spot, before, &pass.refusals[*at], trial.refusals.get(*at))
            };
            let is_better =
                if reading.is_left_out || reading.splits_at_commas != before.splits_at_commas {
                    true
                } else if reading.is_list != before.is_list {
                    // serde lets a struct take a list, by the order of its fields. A true list takes no object.
                    let with_object = self.probe_all(&[spot], Probe::EmptyObject);
                    places
                        .iter()
                        .any(|at| !is_refused_in(&trial, at) && is_refused_in(&with_object, at))
                } else {
                    // A tag would take a number for the position of a variant.
                    places.iter().any(|at| {
                        !matches!(pass.refusals[*at].cause, Cause::UnknownVariant(_))
                            && !is_refused_in(&trial, at)
                    })
                };
            if is_better && !self.reader.is_spent() {
                node.reading.set(before);
                let is_new = before.kind == Kind::Text || reading.kind != Kind::Text;
                let mut similar = if is_new { self.similar(spot, at, pass) } else { Vec::new() };
                // Another variant takes the value as it is, and may be the one of the other items.
                if self.spots[spot].verdict == Verdict::Accepted {
                    similar.retain(|other| self.has_same_siblings(spot, *other));
                }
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
                Input::Query if after.is_no_list != before.is_no_list => node.asked.get().list,
                Input::Query => !node.values.is_empty(),
                _ => node.float.is_some(),
            };
        if applies {
            node.reading.set(after);
        }
        applies
    }

    /// Whether the refusal `new`, which comes where `old` came, still refuses the same item of a spot.
    /// `before` is the reading that `old` refused.
    #[inline]
    fn is_refused_again(
        &self,
        spot: usize,
        before: Reading,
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
        // No refusal shows what is in a list or an object.
        let is_wrapped = node.reading.get().is_list != before.is_list;
        // Another value can be refused in the same words, so the value that is shown must be this one.
        let is_item = |is_shown: &dyn Fn(&str) -> bool| {
            let items = node.items().unwrap_or_default();
            // Once the items have a kind, those before the refused one have been accepted, and must stay so.
            let is_refused = |text: &&&str| old.subject == Subject::At(text.as_ptr().addr());
            let refused = items.iter().find(is_refused).filter(|_| before.kind == Kind::Text);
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
    let shape = if reading.is_no_list { 4 } else { flags };
    if reading.is_left_out { 1 << 31 } else { 1 << (reading.kind as u32 * 5 + shape) }
}

/// How `f32` refuses a value. A buffered `f32` turns a number that is too large into infinity, and
/// nothing else that it does tells it from `f64`.
#[inline]
fn words_of_f32() -> Option<u64> {
    let start = refusal::count();
    let _ = f32::deserialize(UnitDeserializer::<Fault>::new());
    Some(refusal::take(start).pop()?.words)
}
