//! Small helpers for text.

use std::fmt;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

/// What would end a word of a lock file, or make its line read as another kind.
const IN_WORD: &AsciiSet = &CONTROLS.add(b' ').add(b'%').add(b'=').add(b'#').add(b'+');

/// Text as a part of one word of a lock file.
#[inline]
pub(crate) fn escaped(text: &str) -> impl fmt::Display {
    utf8_percent_encode(text, IN_WORD)
}

#[inline]
pub(crate) fn unescaped(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

/// The longest start of a text that has at most this many bytes. The method of `str` for it needs Rust 1.91.
pub(crate) fn start_of(text: &str, max_bytes: usize) -> &str {
    let mut end = max_bytes.min(text.len());
    while !text.is_char_boundary(end) {
        end -= 1;
    }
    &text[..end]
}

/// The longest end of a text that has at most this many bytes.
pub(crate) fn end_of(text: &str, max_bytes: usize) -> &str {
    let mut start = text.len().saturating_sub(max_bytes);
    while !text.is_char_boundary(start) {
        start += 1;
    }
    &text[start..]
}
