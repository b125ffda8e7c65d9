//! The errors that a type makes while it reads, whether or not it returns them.
//!
//! serde builds each error by calling a function of the deserializer's error type. Those functions have no
//! receiver, so the record is kept in a thread-local.

use std::{
    cell::RefCell,
    hash::{DefaultHasher, Hash, Hasher},
};

use crate::input::Fault;

/// Which of serde's functions made an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::input) enum Cause {
    WrongType,
    Missing(&'static str),
    Duplicate,
    /// With the fields that the struct has.
    UnknownField(&'static [&'static str]),
    /// With the variants that the enum has.
    UnknownVariant(&'static [&'static str]),
    Other,
}

/// What an error shows of the value that it refuses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::input) enum Subject {
    Unknown,
    /// The address of a text or of a node.
    At(usize),
    Bait(u32),
    Float(f64),
    Whole(f64),
    Flag(bool),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::input) struct Refusal {
    pub(in crate::input) cause: Cause,
    pub(in crate::input) subject: Subject,
    /// A [`digest`] of what the type expected, or else of the message. It only tells refusals apart.
    pub(in crate::input) words: u64,
}

#[inline]
pub(in crate::input) fn digest(text: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    text.hash(&mut hasher);
    hasher.finish()
}

struct Record {
    /// How many readers are at work. With none, nothing is recorded.
    readers: usize,
    refusals: Vec<Refusal>,
    /// The number of a refusal whose whole error is wanted, and then that error.
    wanted: Option<(usize, Option<Fault>)>,
}

thread_local! {
    static RECORD: RefCell<Record> =
        const { RefCell::new(Record { readers: 0, refusals: Vec::new(), wanted: None }) };
}

/// Refusals are recorded while this lives.
#[derive(Debug)]
pub(super) struct Recording(usize);

impl Recording {
    #[inline]
    pub(super) fn begin() -> Self {
        RECORD.with_borrow_mut(|record| {
            record.readers += 1;
            Self(record.refusals.len())
        })
    }
}

impl Drop for Recording {
    #[inline]
    fn drop(&mut self) {
        RECORD.with_borrow_mut(|record| {
            record.readers -= 1;
            record.refusals.truncate(self.0);
            record.refusals.shrink_to(64);
        });
    }
}

#[inline]
pub(in crate::input) fn record(refusal: Refusal, fault: &Fault) {
    RECORD.with_borrow_mut(|record| {
        if record.readers == 0 {
            return;
        }
        if let Some((at, kept)) = &mut record.wanted
            && *at == record.refusals.len()
        {
            *kept = Some(fault.clone());
        }
        record.refusals.push(refusal);
    });
}

#[inline]
pub(in crate::input) fn count() -> usize {
    RECORD.with_borrow(|record| record.refusals.len())
}

/// Removes and returns the refusals that were made since [`count`] gave `start`.
#[inline]
pub(in crate::input) fn take(start: usize) -> Vec<Refusal> {
    RECORD.with_borrow_mut(|record| record.refusals.drain(start..).collect())
}

/// Notes that the error that is on its way out is about `subject`, unless it shows a bait or a text.
#[inline]
pub(super) fn blame(start: usize, subject: Subject, fault: &Fault) {
    if count() == start {
        record(Refusal { cause: Cause::Other, subject, words: digest(&fault.reason) }, fault);
    }
    RECORD.with_borrow_mut(|record| {
        if let Some(last) = record.refusals.last_mut()
            && !matches!(last.subject, Subject::At(_) | Subject::Bait(_))
        {
            last.subject = subject;
        }
    });
}

/// Runs a pass, and gives the whole error of the refusal that it makes as number `at`.
#[inline]
pub(in crate::input) fn error_of(at: usize, pass: &dyn Fn()) -> Option<Fault> {
    let wanted = Some((count() + at, None));
    let outer = RECORD.with_borrow_mut(|record| std::mem::replace(&mut record.wanted, wanted));
    pass();
    RECORD.with_borrow_mut(|record| std::mem::replace(&mut record.wanted, outer))?.1
}
