use std::{
    cell::Cell,
    error::Error,
    fmt,
    hash::{BuildHasher, RandomState},
    str::FromStr,
    time::SystemTime,
};

use http::HeaderValue;
use serde::{Serialize, Serializer};
use ulid::{ULID_LEN, Ulid};

use crate::json;

const PREFIX: &[u8] = b"req_";
const MAX_LEN: usize = 128;

/// Names one request in its response and in the logs.
///
/// Under the [layer](crate::Contract::layer) it is an extractor, and is in the request's
/// extensions.
///
/// ```
/// use api_envelope::RequestId;
///
/// assert!(RequestId::new().as_str().starts_with("req_"));
/// assert!("trace-17".parse::<RequestId>().is_ok());
/// assert!("two words".parse::<RequestId>().is_err());
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct RequestId(
    HeaderValue,
    /// Whether it needs no escape in JSON.
    bool,
);

impl RequestId {
    /// Whether a text has the form that [`new`](Self::new) gives.
    #[cfg(feature = "client")]
    pub(crate) fn is_generated(text: &str) -> bool {
        let ulid = text.as_bytes().strip_prefix(PREFIX).filter(|ulid| ulid.len() == ULID_LEN);
        ulid.is_some_and(|ulid| {
            ulid.iter().all(|byte| byte.is_ascii_digit() || byte.is_ascii_uppercase())
        })
    }

    /// A fresh id: `req_` and a 26-character ULID. It is unique, but no secret.
    pub fn new() -> Self {
        let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let ulid = Ulid::from_parts(since_epoch.as_millis() as u64, random_bits());
        let mut text = [0; PREFIX.len() + ULID_LEN];
        text[..PREFIX.len()].copy_from_slice(PREFIX);
        text[PREFIX.len()..].copy_from_slice(ulid.array_to_str(&mut [0; ULID_LEN]).as_bytes());
        // Bytes that have an owner are shared from the start, so no clone allocates.
        Self(
            HeaderValue::from_maybe_shared(bytes::Bytes::from_owner(text))
                .expect("a ULID is ASCII"),
            true,
        )
    }

    /// The id as text.
    pub fn as_str(&self) -> &str {
        str::from_utf8(self.0.as_bytes()).unwrap_or_default()
    }

    pub(crate) fn from_bytes(text: &[u8]) -> Option<Self> {
        let fits = (1..=MAX_LEN).contains(&text.len()) && text.iter().all(u8::is_ascii_graphic);
        fits.then(|| Some(Self(HeaderValue::from_bytes(text).ok()?, json::is_plain(text))))?
    }

    /// Appends the id as a JSON string. Most are spared the check of [`as_str`](Self::as_str).
    #[inline]
    pub(crate) fn write_json(&self, out: &mut Vec<u8>) {
        if self.1 {
            json::write_plain(out, self.0.as_bytes());
        } else {
            json::write_str(out, self.as_str());
        }
    }

    #[inline]
    pub(crate) fn header_value(&self) -> &HeaderValue {
        &self.0
    }
}

/// Two SplitMix64 streams, each seeded by the standard library's keyed hash, whose keys come from the
/// operating system. That spares the default build a random number crate, and each request a system call.
fn random_bits() -> u128 {
    thread_local! {
        static STATES: Cell<[u64; 2]> = Cell::new([0_u8, 1].map(|stream| RandomState::new().hash_one(stream)));
    }
    let states = STATES.get().map(|state| state.wrapping_add(0x9e37_79b9_7f4a_7c15));
    STATES.set(states);
    let [high, low] = states.map(|state| {
        let state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        u128::from(state ^ state >> 31)
    });
    high << 64 | low
}

impl Default for RequestId {
    fn default() -> Self {
        Self::new()
    }
}

impl FromStr for RequestId {
    type Err = InvalidRequestId;

    /// Accepts 1 to 128 visible ASCII characters.
    fn from_str(text: &str) -> Result<Self, InvalidRequestId> {
        Self::from_bytes(text.as_bytes()).ok_or(InvalidRequestId)
    }
}

impl fmt::Display for RequestId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for RequestId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RequestId").field(&self.as_str()).finish()
    }
}

impl Serialize for RequestId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

/// The text was not 1 to 128 visible ASCII characters.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InvalidRequestId;

impl fmt::Display for InvalidRequestId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a request id is 1 to {MAX_LEN} visible ASCII characters, with no spaces")
    }
}

impl Error for InvalidRequestId {}
