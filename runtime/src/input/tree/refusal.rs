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
    Duplicate(&'static str),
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
    #[inline]
    pub(in crate::input) fn is_duplicate(&self) -> bool {
        matches!(self.cause, Cause::Duplicate(_))
    }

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

#[derive(Clone, Copy, Debug, Default)]
struct State {
    /// Whether a reader is at work. If none is, nothing is recorded.
    is_recording: bool,
    is_quiet: bool,
    /// The length of `REFUSALS`, which a read that has none need not touch.
    count: usize,
}

thread_local! {
    static STATE: Cell<State> = const { Cell::new(State { is_recording: false, is_quiet: false, count: 0 }) };
    static REFUSALS: RefCell<Vec<Refusal>> = const { RefCell::new(Vec::new()) };
    /// The number of a refusal whose whole error is wanted, and then that error.
    static WANTED: RefCell<Option<(usize, Option<Fault>)>> = const { RefCell::new(None) };
}

/// Whether errors are made without their messages. Writing those would be most of the cost of a probe.
#[inline]
pub(in crate::input) fn is_quiet() -> bool {
    STATE.get().is_quiet
}

pub(in crate::input) fn with_quiet<R>(is_quiet: bool, pass: impl FnOnce() -> R) -> R {
    let outer = STATE.replace(State { is_quiet, ..STATE.get() });
    let outcome = pass();
    STATE.set(State { is_quiet: outer.is_quiet, ..STATE.get() });
    outcome
}

/// Refusals are recorded while this lives. It holds the state that it found.
#[derive(Debug)]
pub(super) struct Recording(State);

impl Recording {
    #[inline]
    pub(super) fn begin() -> Self {
        Self(STATE.replace(State { is_recording: true, is_quiet: false, count: count() }))
    }
}

impl Drop for Recording {
    #[inline]
    fn drop(&mut self) {
        take(self.0.count);
        STATE.set(self.0);
    }
}

#[inline]
pub(in crate::input) fn record(refusal: Refusal, fault: &Fault) {
    let state = STATE.get();
    if !state.is_recording {
        return;
    } else if !state.is_quiet {
        WANTED.with_borrow_mut(|wanted| {
            if let Some((_, kept)) = wanted.as_mut().filter(|(at, _)| *at == state.count) {
                *kept = Some(fault.clone());
            }
        });
    }
    REFUSALS.with_borrow_mut(|refusals| refusals.push(refusal));
    STATE.set(State { count: state.count + 1, ..state });
}

#[inline]
pub(in crate::input) fn count() -> usize {
    STATE.get().count
}

/// Removes and returns the refusals that were made since [`count`] gave `start`.
#[inline]
pub(in crate::input) fn take(start: usize) -> Vec<Refusal> {
    if count() == start {
        return Vec::new();
    }
    STATE.set(State { count: start, ..STATE.get() });
    REFUSALS
        .with_borrow_mut(|all| if start == 0 { std::mem::take(all) } else { all.split_off(start) })
}

/// Notes that the error that is on its way out is about `subject`, unless it shows a bait or a text.
#[inline]
pub(super) fn blame(start: usize, subject: Subject, fault: &Fault) {
    if count() == start {
        record(Refusal { cause: Cause::Other, subject, words: 0 }, fault);
    }
    REFUSALS.with_borrow_mut(|refusals| {
        if let Some(last) = refusals.last_mut()
            && !matches!(last.subject, Subject::At(_) | Subject::Bait(_))
        {
            last.subject = subject;
        }
    });
}

/// Runs a pass, and gives the whole error of the refusal that it makes as number `at`.
#[inline]
pub(in crate::input) fn error_of(at: usize, pass: &dyn Fn()) -> Option<Fault> {
    let outer = WANTED.replace(Some((count() + at, None)));
    pass();
    WANTED.replace(outer)?.1
}
