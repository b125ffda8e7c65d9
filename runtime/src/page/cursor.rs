//! The text of a cursor.
//!
//! Format 1 is `1u` and the unpadded base64url of a flag byte, the key, and an 8-byte checksum:
//! XXH3 of the flag byte and the key, seeded with XXH3 of what the cursor is bound to.
//! Sealed, it is `1s` and the base64url of what `seal` makes of the flag byte and the key.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use percent_encoding::percent_decode_str;
use twox_hash::XxHash3_64;

use super::{PageKey, key, link::Target, spec::Spec};
use crate::{
    error::{Builtin, BuiltinError},
    input::query::Pair,
};

const MAX_CHARS: usize = 2048;
const BACKWARD: u8 = 1;

/// Where a page begins. With no key it begins at an end of the list.
#[derive(Clone, Debug)]
pub(super) struct Position<K> {
    pub(super) key: Option<K>,
    pub(super) backward: bool,
}

/// Issues and reads the cursors of one list: one path, sort and filter.
#[derive(Debug)]
pub(super) enum Codec {
    /// The seed of the checksum.
    Unsealed(u64),
    /// The keys and the associated data.
    #[cfg(feature = "seal")]
    Sealed(super::Seal, Vec<u8>),
}

impl Codec {
    pub(super) fn new(target: &Target, spec: &Spec) -> Self {
        let binding = binding(target, spec);
        #[cfg(feature = "seal")]
        if let Some(seal) = &target.seal {
            let mut binding = binding;
            seal.caller.iter().for_each(|caller| push(&mut binding, b'@', caller.as_bytes()));
            return Self::Sealed(seal.clone(), binding);
        }
        Self::Unsealed(XxHash3_64::oneshot(&binding))
    }

    fn prefix(&self) -> &'static str {
        if matches!(self, Self::Unsealed(_)) { "1u" } else { "1s" }
    }

    /// Fails with a cause for the log.
    pub(super) fn issue<K: PageKey>(&self, position: Position<&K>) -> Result<String, String> {
        let mut bytes: Vec<u8> = Vec::with_capacity(64);
        bytes.push(if position.backward { BACKWARD } else { 0 });
        if let Some(key) = position.key {
            key::write(key, &mut bytes)
                .map_err(|why| format!("the key failed to serialize: {why}"))?;
        }
        match self {
            Self::Unsealed(seed) => {
                bytes.extend(XxHash3_64::oneshot_with_seed(*seed, &bytes).to_le_bytes())
            }
            #[cfg(feature = "seal")]
            Self::Sealed(seal, binding) => bytes = seal.close(&bytes, binding)?,
        }

        let len = self.prefix().len() + (bytes.len() * 4).div_ceil(3);
        if len > MAX_CHARS {
            return Err(format!(
                "the key makes a cursor of {len} characters, over the limit of {MAX_CHARS}: \
                 sort by a shorter value"
            ));
        }
        let mut cursor = String::with_capacity(len);
        cursor.push_str(self.prefix());
        URL_SAFE_NO_PAD.encode_string(&bytes, &mut cursor);
        Ok(cursor)
    }

    pub(super) fn read<K: PageKey>(&self, cursor: &str) -> Result<Position<K>, BuiltinError> {
        if cursor.len() > MAX_CHARS {
            return Err(refusal("is longer than 2048 characters"));
        }
        let encoded = cursor.strip_prefix(self.prefix()).ok_or_else(foreign)?;
        let bytes = URL_SAFE_NO_PAD.decode(encoded).map_err(|_| foreign())?;
        let position = match self {
            Self::Unsealed(seed) => bytes.split_last_chunk().and_then(|(payload, checksum)| {
                let is_whole =
                    XxHash3_64::oneshot_with_seed(*seed, payload).to_le_bytes() == *checksum;
                is_whole.then(|| parse(payload))?
            }),
            #[cfg(feature = "seal")]
            Self::Sealed(seal, binding) => parse(&seal.open(&bytes, binding)?),
        };
        position.ok_or_else(foreign)
    }
}

fn parse<K: PageKey>(payload: &[u8]) -> Option<Position<K>> {
    let (&flags, key) = payload.split_first().filter(|(flags, _)| **flags <= BACKWARD)?;
    let key = if key.is_empty() { None } else { Some(key::read(key)?) };
    Some(Position { key, backward: flags == BACKWARD })
}

/// What a cursor is bound to, spelled so that two different lists never give the same bytes, and
/// two spellings of one request always do.
fn binding(target: &Target, spec: &Spec) -> Vec<u8> {
    let Target { path, filter, .. } = target;
    let mut out: Vec<u8> = Vec::with_capacity(128);
    for segment in path.split('/') {
        push(&mut out, b'/', &std::borrow::Cow::from(percent_decode_str(segment)));
    }
    for sort in spec.sort {
        push(&mut out, if sort.descending { b'>' } else { b'<' }, sort.field.as_bytes());
    }
    let mut bound: Vec<&Pair> =
        filter.iter().filter(|(name, _)| !spec.ignore.contains(&name.as_str())).collect();
    bound.sort_unstable();
    for (name, value) in bound {
        push(&mut out, b'&', name.as_bytes());
        push(&mut out, b'=', value.as_bytes());
    }
    out
}

fn push(out: &mut Vec<u8>, kind: u8, bytes: &[u8]) {
    out.push(kind);
    out.extend_from_slice(&(bytes.len() as u32).to_le_bytes());
    out.extend_from_slice(bytes);
}

pub(super) fn foreign() -> BuiltinError {
    refusal("is damaged, or belongs to another list, sort or filter")
}

pub(super) fn refusal(what: &str) -> BuiltinError {
    BuiltinError::new(Builtin::InvalidCursor)
        .with_message(format!("The cursor {what}. Start again without `cursor`."))
        .with_param("cursor")
}
