//! The errors that a type makes while it reads, whether or not it returns them.
//!
//! serde builds each error by calling a function of the deserializer's error type. Those functions have no
//! receiver, so the record is kept in a thread-local.

use std::{
    cell::{Cell, RefCell},
    fmt::{self, Display, Write},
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

impl Refusal {
    /// Whether it is an error in the type's own words, which shows no value.
    #[inline]
    pub(in crate::input) fn is_anonymous(&self) -> bool {
        self.cause == Cause::Other && self.subject == Subject::Unknown
    }
}

/// FNV-1a of a text, which need not be written out.
#[inline]
pub(in crate::input) fn digest(text: &dyn Display) -> u64 {
    struct Digest(u64);
    impl Write for Digest {
        #[inline]
        fn write_str(&mut self, text: &str) -> fmt::Result {
            let add = |sum: u64, byte: u8| (sum ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
            self.0 = text.bytes().fold(self.0, add);
            Ok(())
        }
    }
    let mut digest = Digest(0xcbf2_9ce4_8422_2325);
    let _ = write!(digest, "{text}");
    digest.0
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
    static IS_QUIET: Cell<bool> = const { Cell::new(false) };
}

/// Whether errors are made without their messages. Writing those would be most of the cost of a probe.
#[inline]
pub(in crate::input) fn is_quiet() -> bool {
    IS_QUIET.get()
}

pub(in crate::input) fn with_quiet<R>(is_quiet: bool, pass: impl FnOnce() -> R) -> R {
    let outer = IS_QUIET.replace(is_quiet);
    (pass(), IS_QUIET.set(outer)).0
}

/// Refusals are recorded while this lives.
#[derive(Debug)]
pub(super) struct Recording {
    start: usize,
    was_quiet: bool,
}

impl Recording {
    #[inline]
    pub(super) fn begin() -> Self {
        RECORD.with_borrow_mut(|record| {
            record.readers += 1;
            Self { start: record.refusals.len(), was_quiet: IS_QUIET.take() }
        })
    }
}

impl Drop for Recording {
    #[inline]
    fn drop(&mut self) {
        IS_QUIET.set(self.was_quiet);
        RECORD.with_borrow_mut(|record| {
            record.readers -= 1;
            record.refusals.truncate(self.start);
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
        record(Refusal { cause: Cause::Other, subject, words: 0 }, fault);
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
