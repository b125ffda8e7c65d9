//! The text of a cursor.
//!
//! Format 1 is `1u` and the unpadded base64url of a flag byte, the key, and an 8-byte checksum:
//! XXH3 of the flag byte and the key, seeded with XXH3 of what the cursor is bound to.
//! Sealed, it is `1s` and the base64url of what `seal` makes of the flag byte and the key.
//!
//! Format 2 is for a position that has [stored values](stored). It begins with `2u` or `2s`, has
//! one more flag, and has those values before the key.

pub(super) mod choose;
pub(super) mod key;
pub(crate) mod key_type;
pub(crate) mod refusal;
#[cfg(feature = "seal")]
pub(super) mod seal;
pub(crate) mod sort;
pub(crate) mod stored;

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use percent_encoding::percent_decode;
use twox_hash::XxHash3_64;

use self::{
    refusal::{MAX_CHARS, Refusal},
    stored::Stored,
};
use crate::{
    input::query::Pair,
    page::{PageKey, request::spec::SortField, response::link::Target},
    scratch,
};

pub(super) const TOO_LONG: &str = "sort by a shorter value";
const BACKWARD: u8 = 1;
const STORED: u8 = 2;

/// Where a page begins. With neither a key nor stored values, it begins at an end of the list.
#[derive(Clone, Debug)]
pub(crate) struct Position<K> {
    pub(crate) key: Option<K>,
    /// One for each sort column, or none.
    pub(crate) stored: Vec<Stored>,
    pub(super) backward: bool,
}

impl<K> Position<K> {
    pub(crate) fn at(key: Option<K>) -> Self {
        Self { key, stored: Vec::new(), backward: false }
    }

    /// About how many bytes its values have.
    #[cfg(feature = "sql")]
    pub(crate) fn size(&self) -> usize
    where
        K: PageKey,
    {
        let mut key: Vec<u8> = Vec::new();
        if let Some(own) = &self.key {
            // It was read from a cursor, so it can be written.
            let _ = key::write(own, &mut key);
        }
        key.len().max(self.stored.iter().map(|value| value.bytes.len()).sum())
    }

    pub(super) fn is_start(&self) -> bool {
        self.key.is_none() && self.stored.is_empty()
    }
}

/// Whether the text could be a cursor, by a look at its start.
#[inline]
pub(super) fn has_form(text: &str) -> bool {
    (14..=MAX_CHARS).contains(&text.len())
        && matches!(text.as_bytes(), [b'1' | b'2', b'u' | b's', ..])
}

/// Whether a text that does not open as a cursor can be a token of the API's own. One that is built
/// as a cursor cannot: it has expired, or is another list's.
pub(super) fn may_be_token<K: PageKey>(text: &str) -> bool {
    // A nonce, a time, the flags and a tag.
    const LEAST_SEALED: usize = 24 + 8 + 1 + 16;
    let bytes = has_form(text).then(|| URL_SAFE_NO_PAD.decode(&text[2..]).ok()).flatten();
    let is_cursor = bytes.is_some_and(|bytes| match text.as_bytes()[1] {
        b's' => bytes.len() >= LEAST_SEALED,
        _ => {
            bytes.split_last_chunk::<8>().is_some_and(|(payload, _)| parse::<K>(payload).is_some())
        }
    });
    !is_cursor && (1..=MAX_CHARS).contains(&text.len()) && !text.contains('\0')
}

/// Issues and reads the cursors of one list: one path, sort and filter.
#[derive(Debug)]
pub(crate) enum Codec {
    /// The seed of the checksum.
    Unsealed(u64),
    /// The keys and the associated data.
    #[cfg(feature = "seal")]
    Sealed(seal::Seal, Vec<u8>),
}

impl Codec {
    #[inline]
    pub(crate) fn new(target: &Target, ignore: &[&str], sort: &[SortField]) -> Self {
        #[cfg(feature = "seal")]
        if let Some(seal) = &target.seal {
            let mut binding: Vec<u8> = Vec::with_capacity(128);
            bind(target, ignore, sort, &mut binding);
            seal.caller.iter().for_each(|caller| push(&mut binding, b'@', caller.as_bytes()));
            return Self::Sealed(seal.clone(), binding);
        }
        scratch::with(|binding| {
            bind(target, ignore, sort, binding);
            Self::Unsealed(XxHash3_64::oneshot(binding))
        })
    }

    #[inline]
    fn prefix<K>(&self, position: &Position<K>) -> [u8; 2] {
        let version = if position.stored.is_empty() { b'1' } else { b'2' };
        [version, if matches!(self, Self::Unsealed(_)) { b'u' } else { b's' }]
    }

    /// Fails with a cause for the log.
    pub(crate) fn issue<K: PageKey>(&self, position: &Position<&K>) -> Result<String, String> {
        scratch::with(|bytes| self.issue_in(position, bytes))
    }

    fn issue_in<K: PageKey>(
        &self,
        position: &Position<&K>,
        bytes: &mut Vec<u8>,
    ) -> Result<String, String> {
        bytes.push(if position.backward { BACKWARD } else { 0 });
        if !position.stored.is_empty() {
            bytes[0] |= STORED;
            stored::write(&position.stored, bytes);
        }
        if let Some(key) = position.key {
            key::write(key, bytes).map_err(|why| format!("the key failed to serialize: {why}"))?;
        }
        match self {
            Self::Unsealed(seed) => {
                bytes.extend_from_slice(&XxHash3_64::oneshot_with_seed(*seed, bytes).to_le_bytes())
            }
            #[cfg(feature = "seal")]
            Self::Sealed(seal, binding) => seal.close(bytes, binding)?,
        }

        let prefix = self.prefix(position);
        let len = prefix.len() + (bytes.len() * 4).div_ceil(3);
        if len > MAX_CHARS {
            return Err(format!(
                "the key makes a cursor of {len} characters, over the limit of {MAX_CHARS}: \
                 {TOO_LONG}"
            ));
        }
        let mut cursor: Vec<u8> = Vec::with_capacity(len);
        cursor.extend_from_slice(&prefix);
        cursor.resize(len, 0);
        URL_SAFE_NO_PAD
            .encode_slice(bytes, &mut cursor[prefix.len()..])
            .map_err(|why| why.to_string())?;
        String::from_utf8(cursor).map_err(|why| why.to_string())
    }

    pub(crate) fn read<K: PageKey>(&self, cursor: &str) -> Result<Position<K>, Refusal> {
        if cursor.len() > MAX_CHARS {
            return Err(Refusal::TooLong);
        }
        let (prefix, encoded) = cursor.as_bytes().split_first_chunk().ok_or(Refusal::Foreign)?;
        if prefix[1] != self.prefix(&Position::<K>::at(None))[1] {
            return Err(Refusal::Foreign);
        }
        scratch::with(|bytes| {
            URL_SAFE_NO_PAD.decode_vec(encoded, bytes).map_err(|_| Refusal::Foreign)?;
            let position = self.open(bytes)?;
            if self.prefix(&position) == *prefix { Ok(position) } else { Err(Refusal::Foreign) }
        })
    }

    fn open<K: PageKey>(&self, bytes: &mut [u8]) -> Result<Position<K>, Refusal> {
        let position = match self {
            Self::Unsealed(seed) => bytes.split_last_chunk().and_then(|(payload, checksum)| {
                let is_whole =
                    XxHash3_64::oneshot_with_seed(*seed, payload).to_le_bytes() == *checksum;
                is_whole.then(|| parse(payload))?
            }),
            #[cfg(feature = "seal")]
            Self::Sealed(seal, binding) => parse(seal.open(bytes, binding)?),
        };
        position.ok_or(Refusal::Foreign)
    }
}

fn parse<K: PageKey>(payload: &[u8]) -> Option<Position<K>> {
    let (&flags, rest) = payload.split_first().filter(|(flags, _)| **flags <= BACKWARD | STORED)?;
    let (stored, key) = match flags & STORED {
        0 => (Vec::new(), rest),
        _ => stored::read(rest).filter(|(stored, _)| !stored.is_empty())?,
    };
    let key = if key.is_empty() { None } else { Some(key::read(key)?) };
    Some(Position { key, stored, backward: flags & BACKWARD != 0 })
}

/// What a cursor is bound to, spelled so that two different lists never give the same bytes, and
/// two spellings of one request always do.
#[inline]
fn bind(target: &Target, ignore: &[&str], sort: &[SortField], out: &mut Vec<u8>) {
    let (path, filter) = (&target.path, target.meaning.as_ref().unwrap_or(&target.filter));
    for segment in path.as_bytes().split(|byte| *byte == b'/') {
        if !target.has_url {
            push(out, b'#', segment);
        } else if segment.contains(&b'%') {
            push(out, b'/', &percent_decode(segment).collect::<Vec<u8>>());
        } else {
            push(out, b'/', segment);
        }
    }
    for sort in sort {
        push(out, if sort.descending { b'>' } else { b'<' }, sort.field.as_bytes());
        if let Some(nulls_last) = sort.nulls_last {
            push(out, b'0', &[nulls_last.into()]);
        }
    }
    let bound = filter.iter().filter(|(name, _)| !ignore.contains(&name.as_str()));
    let push_pair = |(name, value): &Pair| {
        push(out, b'&', name.as_bytes());
        push(out, b'=', value.as_bytes());
    };
    if filter.is_sorted() {
        return bound.for_each(push_pair);
    }
    let mut bound: Vec<&Pair> = bound.collect();
    bound.sort_unstable();
    bound.into_iter().for_each(push_pair);
}

#[inline]
fn push(out: &mut Vec<u8>, kind: u8, bytes: &[u8]) {
    let [a, b, c, d] = (bytes.len() as u32).to_le_bytes();
    out.extend_from_slice(&[kind, a, b, c, d]);
    out.extend_from_slice(bytes);
}
