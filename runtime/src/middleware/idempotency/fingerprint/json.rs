//! The plain spelling of JSON: no white space, no needless escape, and members sorted by name. A number
//! keeps its digits, and members with one name keep their order.

use serde_json::value::RawValue;

use super::Sink;
use crate::json;

/// JSON that is nested deeper is compared as bytes.
const MAX_DEPTH: usize = 64;

pub(super) struct Plain {
    /// The plain spelling, except that its members are still in the order in which they were sent.
    text: Vec<u8>,
    members: usize,
}

impl Plain {
    /// `None` if the body is to be compared as bytes.
    pub(super) fn new(body: &[u8]) -> Option<Self> {
        u32::try_from(body.len()).ok()?;
        let sent = str::from_utf8(body).ok()?;
        let (mut text, mut members, mut depth) = (Vec::with_capacity(body.len()), 0, 0_usize);
        for token in json::tokens(sent) {
            match sent.get(token)? {
                "[" | "{" if depth == MAX_DEPTH => return None,
                escaped if escaped.contains('\\') => write_string(escaped, &mut text)?,
                token => {
                    depth += usize::from(matches!(token, "[" | "{"));
                    depth = depth.checked_sub(usize::from(matches!(token, "]" | "}")))?;
                    members += usize::from(token == ":");
                    text.extend_from_slice(token.as_bytes());
                }
            }
        }
        // This comes last, because it takes memory for each level of nesting.
        serde_json::from_str::<&RawValue>(sent).ok()?;
        Some(Self { text, members })
    }

    pub(super) fn len(&self) -> usize {
        self.text.len()
    }

    pub(super) fn write(&self, sink: Sink<'_>) {
        self.write_value(0, &mut Vec::with_capacity(self.members), sink);
    }

    /// Writes the value at `start`, and gives its end. `names` is a stack of the places of the members
    /// of each object that is being written.
    fn write_value(&self, start: usize, names: &mut Vec<u32>, sink: Sink<'_>) -> usize {
        match self.text[start..] {
            [b'[', next, ..] if next != b']' => {
                let mut at = start;
                while self.text[at] != b']' {
                    sink(&self.text[at..=at]);
                    at = self.write_value(at + 1, names, sink);
                }
                sink(b"]");
                at + 1
            }
            [b'{', b'"', ..] => self.write_object(start, names, sink),
            _ => {
                let end = self.end_of(start);
                sink(&self.text[start..end]);
                end
            }
        }
    }

    fn write_object(&self, start: usize, names: &mut Vec<u32>, sink: Sink<'_>) -> usize {
        let (first, mut at) = (names.len(), start);
        while self.text[at] != b'}' {
            names.push(at as u32 + 1);
            at = self.end_of(self.end_of(at + 1) + 1);
        }
        let name = |place: &u32| self.string_at(*place as usize);
        names[first..].sort_unstable_by(|a, b| name(a).cmp(name(b)).then(a.cmp(b)));
        for index in first..names.len() {
            let place = names[index] as usize;
            let value = self.end_of(place) + 1;
            sink(if index == first { b"{" } else { b"," });
            sink(&self.text[place..value]);
            self.write_value(value, names, sink);
        }
        sink(b"}");
        names.truncate(first);
        at + 1
    }

    /// The bytes of a string, with its quotes. They are read only as far as they are needed, so a
    /// comparison costs no more than the shorter name.
    fn string_at(&self, start: usize) -> impl Iterator<Item = u8> {
        let (mut quotes, mut is_escaped): (u8, bool) = (0, false);
        self.text[start..].iter().copied().take_while(move |byte| {
            let is_inside = quotes < 2;
            quotes += u8::from(*byte == b'"' && !is_escaped);
            is_escaped = *byte == b'\\' && !is_escaped;
            is_inside
        })
    }

    /// Where the value or the name at `start` ends.
    fn end_of(&self, start: usize) -> usize {
        let (mut at, mut depth): (usize, usize) = (start, 0);
        while let Some(byte) = self.text.get(at) {
            match byte {
                b',' | b':' | b']' | b'}' if depth == 0 => break,
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth -= 1,
                b'"' => at += self.string_at(at).count() - 1,
                _ => {}
            }
            at += 1;
        }
        at
    }
}

/// Writes a string that has escapes as serde_json would. `None` if one of them is no character.
fn write_string(mut rest: &str, out: &mut Vec<u8>) -> Option<()> {
    while let Some((before, escape)) = rest.split_once('\\') {
        out.extend_from_slice(before.as_bytes());
        let (kind, after) = escape.split_at_checked(1)?;
        rest = after;
        match kind {
            "/" => out.push(b'/'),
            "u" => {
                let mut letter: Vec<u8> = Vec::new();
                json::write_str(&mut letter, take_char(&mut rest)?.encode_utf8(&mut [0; 4]));
                out.extend_from_slice(&letter[1..letter.len() - 1]);
            }
            _ => out.extend([b'\\', kind.as_bytes()[0]]),
        }
    }
    out.extend_from_slice(rest.as_bytes());
    Some(())
}

/// Reads the digits after `\u`, and after a high surrogate the next escape too.
fn take_char(rest: &mut &str) -> Option<char> {
    let units = ["", "\\u"].into_iter().map_while(|before| {
        let (digits, after) = rest.strip_prefix(before)?.split_at_checked(4)?;
        *rest = after;
        u16::from_str_radix(digits, 16).ok()
    });
    char::decode_utf16(units).next()?.ok()
}
