//! What a type did while serde_json read a body for it. Most types do none of it, and need no second look.

use std::{cell::Cell, error::Error, fmt};

use serde::de::{self, Expected, Unexpected};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Notes {
    /// It did not say what it wants for some value, so serde may have buffered that.
    pub(super) buffers: bool,
    /// A struct has flattened fields.
    pub(super) flattens: bool,
    /// It refused a buffered value, whether or not it returned the error.
    pub(super) refuses: bool,
    /// A tagged enum was given a list.
    pub(super) has_tag_in_list: bool,
}

thread_local! {
    // serde's errors are made by functions that have no receiver.
    static NOTES: Cell<Notes> =
        const { Cell::new(Notes { buffers: false, flattens: false, refuses: false, has_tag_in_list: false }) };
}

#[inline]
pub(super) fn note(change: impl FnOnce(&mut Notes)) {
    let mut notes = NOTES.get();
    change(&mut notes);
    NOTES.set(notes);
}

pub(super) fn during<R>(read: impl FnOnce() -> R) -> (R, Notes) {
    let outer = NOTES.take();
    (read(), NOTES.replace(outer))
}

/// An error that notes that it was made.
#[derive(Debug)]
pub(super) struct Noted<E>(pub(super) E);

impl<E: fmt::Display> fmt::Display for Noted<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<E: Error> Error for Noted<E> {}

macro_rules! refusals {
    ($($method:ident$(<$generic:ident: $bound:path>)?($($arg:ident: $type:ty),*))*) => {$(
        fn $method$(<$generic: $bound>)?($($arg: $type),*) -> Self {
            note(|notes| notes.refuses = true);
            Self(E::$method($($arg),*))
        }
    )*};
}

impl<E: de::Error> de::Error for Noted<E> {
    refusals! {
        custom<T: fmt::Display>(reason: T)
        invalid_type(found: Unexpected<'_>, expected: &dyn Expected)
        invalid_value(found: Unexpected<'_>, expected: &dyn Expected)
        invalid_length(length: usize, expected: &dyn Expected)
        unknown_variant(name: &str, variants: &'static [&'static str])
    }

    fn unknown_field(name: &str, fields: &'static [&'static str]) -> Self {
        Self(E::unknown_field(name, fields))
    }

    fn missing_field(name: &'static str) -> Self {
        Self(E::missing_field(name))
    }
}
