//! Finds the spot that a refusal shows: by the address of its text or its node, or by its float.

use std::cell::{Cell, OnceCell};

use super::Fit;
use crate::input::tree::{
    Input,
    refusal::{Refusal, Subject},
};

/// After this many searches through all spots, it pays to sort them.
const MAX_SCANS: usize = 8;

/// A range of numbers that stand for a spot: its start, its length and that spot.
type Mark = (u64, u64, usize);

#[derive(Debug, Default)]
pub(super) struct Subjects {
    scans: Cell<usize>,
    sorted: OnceCell<Vec<Mark>>,
}

/// No address is this large: the first eight bits of a finite float, inverted, are never all zero.
#[inline]
fn of_float(float: f64) -> u64 {
    !float.to_bits()
}

impl Fit<'_, '_> {
    #[inline]
    pub(super) fn subject(&self, refusal: &Refusal) -> Option<usize> {
        let shown: u64 = match refusal.subject {
            Subject::At(address) => address as u64,
            Subject::Float(float) if self.reader.input != Input::Query => of_float(float),
            _ => return None,
        };
        let holds = |(start, length, _): &Mark| shown.wrapping_sub(*start) <= *length;
        let Subjects { scans, sorted } = &self.subjects;
        if scans.replace(scans.get() + 1) < MAX_SCANS {
            return self.marks().filter(holds).max().map(|mark| mark.2);
        }
        let marks = sorted.get_or_init(|| {
            let mut marks: Vec<Mark> = self.marks().collect();
            marks.sort_unstable();
            marks
        });
        let last = marks.partition_point(|mark| mark.0 <= shown).checked_sub(1)?;
        Some(marks[last]).filter(holds).map(|mark| mark.2)
    }

    #[inline]
    fn marks(&self) -> impl Iterator<Item = Mark> {
        self.spots.iter().enumerate().flat_map(|(at, spot)| {
            let texts = spot.node.values.iter();
            let texts = texts.map(move |text| (text.as_ptr().addr() as u64, text.len() as u64, at));
            let float = spot.node.float.map(|float| (of_float(float), 0, at));
            texts.chain(float).chain([(spot.node.address() as u64, 0, at)])
        })
    }
}
