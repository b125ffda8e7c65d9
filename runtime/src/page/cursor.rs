//! The text of a cursor.
//!
//! Format 1 is `1u` and the unpadded base64url of a flag byte, the key, and an 8-byte checksum:
//! XXH3 of the flag byte and the key, seeded with XXH3 of what the cursor is bound to.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use percent_encoding::percent_decode_str;
use twox_hash::XxHash3_64;

use super::{PageKey, key, spec::Spec};
use crate::{
    error::{Builtin, BuiltinError},
    input::query::Pair,
};

const MAX_CHARS: usize = 2048;
const UNSEALED: &str = "1u";
const BACKWARD: u8 = 1;

/// Where a page begins. With no key it begins at an end of the list.
#[derive(Clone, Debug)]
pub(super) struct Position<K> {
    pub(super) key: Option<K>,
    pub(super) backward: bool,
}

/// Issues and reads the cursors of one list: one path, sort and filter.
#[derive(Debug)]
pub(super) struct Codec {
    seed: u64,
}

impl Codec {
    pub(super) fn new(path: &str, spec: &Spec, filter: &[Pair]) -> Self {
        Self { seed: XxHash3_64::oneshot(&binding(path, spec, filter)) }
    }

    /// Fails with a cause for the log.
    pub(super) fn issue<K: PageKey>(&self, position: Position<&K>) -> Result<String, String> {
        let mut bytes: Vec<u8> = Vec::with_capacity(64);
        bytes.push(if position.backward { BACKWARD } else { 0 });
        if let Some(key) = position.key {
            key::write(key, &mut bytes)
                .map_err(|why| format!("the key failed to serialize: {why}"))?;
        }
        let checksum = XxHash3_64::oneshot_with_seed(self.seed, &bytes);
        bytes.extend_from_slice(&checksum.to_le_bytes());

        let mut cursor = String::with_capacity(UNSEALED.len() + (bytes.len() * 4).div_ceil(3));
        cursor.push_str(UNSEALED);
        URL_SAFE_NO_PAD.encode_string(&bytes, &mut cursor);
        if cursor.len() > MAX_CHARS {
            return Err(format!(
                "the key makes a cursor of {} characters, over the limit of {MAX_CHARS}: \
                 sort by a shorter value",
                cursor.len()
            ));
        }
        Ok(cursor)
    }

    pub(super) fn read<K: PageKey>(&self, cursor: &str) -> Result<Position<K>, BuiltinError> {
        if cursor.len() > MAX_CHARS {
            return Err(refusal("is longer than 2048 characters"));
        }
        self.open(cursor).as_deref().and_then(parse).ok_or_else(foreign)
    }

    fn open(&self, cursor: &str) -> Option<Vec<u8>> {
        let mut bytes = URL_SAFE_NO_PAD.decode(cursor.strip_prefix(UNSEALED)?).ok()?;
        let (payload, checksum) = bytes.split_last_chunk()?;
        if XxHash3_64::oneshot_with_seed(self.seed, payload) != u64::from_le_bytes(*checksum) {
            return None;
        }
        bytes.truncate(payload.len());
        Some(bytes)
    }
}

fn parse<K: PageKey>(payload: &[u8]) -> Option<Position<K>> {
    let (&flags, key) = payload.split_first().filter(|(flags, _)| **flags <= BACKWARD)?;
    let key = if key.is_empty() { None } else { Some(key::read(key)?) };
    Some(Position { key, backward: flags == BACKWARD })
}

/// What a cursor is bound to, spelled so that two different lists never give the same bytes, and
/// two spellings of one request always do.
fn binding(path: &str, spec: &Spec, filter: &[Pair]) -> Vec<u8> {
    let mut out: Vec<u8> = Vec::with_capacity(128);
    let mut push = |kind: u8, bytes: &[u8]| {
        out.push(kind);
        out.extend_from_slice(&(bytes.len() as u32).to_le_bytes());
        out.extend_from_slice(bytes);
    };
    for segment in path.split('/') {
        push(b'/', &std::borrow::Cow::from(percent_decode_str(segment)));
    }
    for sort in spec.sort {
        push(if sort.descending { b'>' } else { b'<' }, sort.field.as_bytes());
    }
    let mut bound: Vec<&Pair> =
        filter.iter().filter(|(name, _)| !spec.ignore.contains(&name.as_str())).collect();
    bound.sort_unstable();
    for (name, value) in bound {
        push(b'&', name.as_bytes());
        push(b'=', value.as_bytes());
    }
    out
}

pub(super) fn foreign() -> BuiltinError {
    refusal("is damaged, or belongs to another list, sort or filter")
}

pub(super) fn refusal(what: &str) -> BuiltinError {
    BuiltinError::new(Builtin::InvalidCursor)
        .with_message(format!("The cursor {what}. Start again without `cursor`."))
        .with_param("cursor")
}
