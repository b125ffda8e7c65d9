//! Reads and writes JSON text with no tree in between.

use std::fmt;

use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{MapAccess, Visitor},
    ser::Error as _,
};
use serde_json::value::RawValue;

/// `,"name":`. A short one is also kept padded, because copying a fixed size takes no call of `memcpy`.
#[derive(Debug)]
pub(crate) struct Key {
    text: &'static str,
    padded: [u8; 16],
}

impl Key {
    pub(crate) const fn new(text: &'static str) -> Self {
        let mut padded = [0; 16];
        if text.len() <= padded.len() {
            padded.split_at_mut(text.len()).0.copy_from_slice(text.as_bytes());
        }
        Self { text, padded }
    }

    #[inline]
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        if self.text.len() > self.padded.len() {
            return out.extend_from_slice(self.text.as_bytes());
        }
        let end = out.len() + self.text.len();
        out.extend_from_slice(&self.padded);
        out.truncate(end);
    }
}

/// Appends `text` as a JSON string.
#[inline(always)]
pub(crate) fn write_str(out: &mut Vec<u8>, text: &str) {
    if is_plain(text.as_bytes()) {
        return write_plain(out, text.as_bytes());
    }
    write_escaped(out, text);
}

#[cold]
fn write_escaped(out: &mut Vec<u8>, text: &str) {
    // Writing a string to a vector cannot fail.
    let _ = serde_json::to_writer(out, text);
}

/// Appends text that [`is_plain`] as a JSON string.
#[inline(always)]
pub(crate) fn write_plain(out: &mut Vec<u8>, text: &[u8]) {
    out.push(b'"');
    out.extend_from_slice(text);
    out.push(b'"');
}

/// Whether no byte needs an escape. It looks at eight at a time, the last eight overlapping.
#[inline]
pub(crate) fn is_plain(text: &[u8]) -> bool {
    const ONES: u64 = u64::MAX / 0xff;
    let is_plain_word = |word: &[u8; 8]| {
        let word = u64::from_ne_bytes(*word);
        // Subtracting borrows, and so sets the top bit, in a byte that is below `limit`.
        let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word;
        let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        (below(word, b' ') | equal(b'"') | equal(b'\\')) & (ONES << 7) == 0
    };
    match text.last_chunk() {
        Some(last) => is_plain_word(last) && text.as_chunks().0.iter().all(is_plain_word),
        None => text.iter().all(|byte| *byte >= b' ' && !matches!(byte, b'"' | b'\\')),
    }
}

/// `text` as a JSON string.
pub(crate) fn quoted(text: &str) -> String {
    serde_json::to_string(text).unwrap_or_default()
}

/// One spelling, whatever the white space, the escapes and the order of members.
#[inline]
pub(crate) fn canonical(json: String) -> String {
    json.parse().map_or(json, |mut value: serde_json::Value| {
        value.sort_all_objects();
        value.to_string()
    })
}

/// The members of an object in their order, or `None` if `text` is no JSON object.
pub(crate) fn members(text: &[u8]) -> Option<Vec<(String, &RawValue)>> {
    serde_json::from_slice::<Members<'_>>(text).ok().map(|members| members.0)
}

struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

/// JSON text that serializes as the value it spells, in any format, with its members in order and
/// its numbers exact.
#[derive(Debug)]
pub(crate) struct Raw<T>(pub(crate) T);

impl<T: AsRef<[u8]>> Serialize for Raw<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let text = str::from_utf8(self.0.as_ref()).map_err(S::Error::custom)?.trim();
        match text.as_bytes().first() {
            Some(b'{') => {
                let members: Members<'_> = serde_json::from_str(text).map_err(S::Error::custom)?;
                serializer.collect_map(members.0.iter().map(|(name, raw)| (name, Raw(raw.get()))))
            }
            Some(b'[') => {
                let items: Vec<&RawValue> = serde_json::from_str(text).map_err(S::Error::custom)?;
                serializer.collect_seq(items.iter().map(|raw| Raw(raw.get())))
            }
            Some(b'"') => {
                let string: String = serde_json::from_str(text).map_err(S::Error::custom)?;
                serializer.serialize_str(&string)
            }
            Some(b'n') => serializer.serialize_unit(),
            Some(b't' | b'f') => serializer.serialize_bool(text == "true"),
            _ => serialize_number(text, serializer),
        }
    }
}

fn serialize_number<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
    if let Ok(number) = text.parse() {
        serializer.serialize_u64(number)
    } else if let Ok(number) = text.parse() {
        serializer.serialize_i64(number)
    } else if let Ok(number) = text.parse() {
        serializer.serialize_u128(number)
    } else if let Ok(number) = text.parse() {
        serializer.serialize_i128(number)
    } else {
        serializer.serialize_f64(text.parse().map_err(S::Error::custom)?)
    }
}

/// Where each string, number, word and mark of valid JSON is.
pub(crate) fn tokens(json: &str) -> impl Iterator<Item = std::ops::Range<usize>> {
    let is_in_word =
        |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte) || !byte.is_ascii();
    let (bytes, mut end) = (json.as_bytes(), 0);
    std::iter::from_fn(move || {
        let start = end + bytes[end..].iter().position(|byte| !byte.is_ascii_whitespace())?;
        end = start + bytes[start..].iter().take_while(|byte| is_in_word(byte)).count().max(1);
        if bytes[start] == b'"' {
            while end < bytes.len() && bytes[end] != b'"' {
                end += if bytes[end] == b'\\' { 2 } else { 1 };
            }
            end = bytes.len().min(end + 1);
        }
        Some(start..end)
    })
}
