//! Encrypted cursors.
//!
//! A sealed cursor holds a random 24-byte nonce, and the XChaCha20-Poly1305 ciphertext of the time
//! of issue (milliseconds since 1970, 8 bytes, big-endian) and the position. The associated data is
//! what the cursor is bound to. The cipher's key is HKDF-SHA256 of the secret.

use std::{
    error::Error,
    fmt,
    sync::Arc,
    time::{Duration, SystemTime},
};

use chacha20poly1305::{
    XChaCha20Poly1305, XNonce,
    aead::{AeadInOut, Generate, KeyInit},
};
use hkdf::Hkdf;
use http::request::Parts;
use sha2::Sha256;

use super::refusal::Refusal;
use crate::error::BuiltinError;

const MIN_SECRET_BYTES: usize = 32;
const PURPOSE: &[u8] = b"api-envelope cursor 1";

type Caller = Arc<dyn Fn(&Parts) -> Option<String> + Send + Sync>;

/// The secrets that [seal](crate::Contract::cursor_keys) cursors: clients can then neither read nor
/// forge them.
///
/// ```
/// use std::time::Duration;
/// use api_envelope::{Contract, CursorKeys};
///
/// # let (secret, old_secret) = ([1; 32], [2; 32]);
/// let keys = CursorKeys::new(secret)?.also_accept(old_secret)?.lifetime(Duration::from_secs(3600));
/// let contract = Contract::default().cursor_keys(keys);
/// # Ok::<(), api_envelope::InvalidSecret>(())
/// ```
#[derive(Clone)]
pub struct CursorKeys {
    /// The first one issues.
    ciphers: Vec<XChaCha20Poly1305>,
    lifetime: Option<Duration>,
    caller: Option<Caller>,
}

impl CursorKeys {
    /// Seals with this secret: 32 or more random bytes, the same on every replica.
    pub fn new(secret: impl AsRef<[u8]>) -> Result<Self, InvalidSecret> {
        Self { ciphers: Vec::new(), lifetime: None, caller: None }.also_accept(secret)
    }

    /// Also opens cursors that were sealed with this secret, during a rotation.
    pub fn also_accept(mut self, secret: impl AsRef<[u8]>) -> Result<Self, InvalidSecret> {
        let secret = secret.as_ref();
        if secret.len() < MIN_SECRET_BYTES {
            return Err(InvalidSecret { len: secret.len() });
        }
        let mut key = [0_u8; 32];
        Hkdf::<Sha256>::new(None, secret)
            .expand(PURPOSE, &mut key)
            .expect("HKDF can give 32 bytes");
        self.ciphers.push(XChaCha20Poly1305::new(&key.into()));
        Ok(self)
    }

    /// Refuses a cursor that is older than this. Each page has a fresh one, so it limits the pause
    /// between two pages, not the walk.
    #[inline]
    #[must_use]
    pub fn lifetime(mut self, lifetime: Duration) -> Self {
        self.lifetime = Some(lifetime);
        self
    }

    /// Binds each cursor to the caller that this function names. `None` is the anonymous caller.
    #[must_use]
    pub fn caller(
        mut self,
        caller: impl Fn(&Parts) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        self.caller = Some(Arc::new(caller));
        self
    }
}

impl fmt::Debug for CursorKeys {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CursorKeys")
            .field("keys", &self.ciphers.len())
            .field("lifetime", &self.lifetime)
            .finish_non_exhaustive()
    }
}

/// A secret for [`CursorKeys`] had fewer than 32 bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InvalidSecret {
    len: usize,
}

impl fmt::Display for InvalidSecret {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let len = self.len;
        write!(
            f,
            "a cursor secret needs {MIN_SECRET_BYTES} bytes or more, not {len}; make one with `openssl rand -hex 32`"
        )
    }
}

impl Error for InvalidSecret {}

/// The keys, for one request.
#[derive(Clone)]
pub(crate) struct Seal {
    keys: Arc<CursorKeys>,
    pub(super) caller: Option<String>,
}

impl Seal {
    #[inline]
    pub(crate) fn new(keys: Arc<CursorKeys>, request: &Parts) -> Self {
        Self { caller: keys.caller.as_ref().and_then(|caller| caller(request)), keys }
    }

    /// That of a built request. `caller` is `None` if the program has not said who that is.
    #[inline]
    pub(crate) fn of_caller(
        keys: Arc<CursorKeys>,
        caller: Option<Option<String>>,
    ) -> Result<Self, BuiltinError> {
        if keys.caller.is_some() && caller.is_none() {
            return Err(BuiltinError::internal(
                "the contract binds each cursor to its caller, and a request from `PageRequest::builder` \
                 does not know who that is. Call `.caller(…)` on the builder",
            ));
        }
        Ok(Self { keys, caller: caller.flatten() })
    }

    /// Seals the position that `bytes` holds, in its place.
    #[inline]
    pub(super) fn close(&self, bytes: &mut Vec<u8>, binding: &[u8]) -> Result<(), String> {
        let nonce = XNonce::try_generate().map_err(|why| format!("no random nonce: {why}"))?;
        bytes.splice(..0, nonce.into_iter().chain(now().to_be_bytes()));
        let message = &mut bytes[nonce.len()..];
        let tag = self.keys.ciphers[0].encrypt_inout_detached(&nonce, binding, message.into());
        bytes.extend_from_slice(&tag.map_err(|why| format!("sealing failed: {why}"))?);
        Ok(())
    }

    /// Opens `bytes` in their place, and gives the position.
    #[inline]
    pub(super) fn open<'a>(
        &self,
        bytes: &'a mut [u8],
        binding: &[u8],
    ) -> Result<&'a [u8], Refusal> {
        let (nonce, sealed) = bytes.split_first_chunk_mut::<24>().ok_or(Refusal::Foreign)?;
        let (message, tag) = sealed.split_last_chunk_mut::<16>().ok_or(Refusal::Foreign)?;
        let (nonce, tag) = ((&*nonce).into(), (&*tag).into());
        // The tag is checked first, so a key that fails it leaves the message as it is for the next.
        let opens = |cipher: &XChaCha20Poly1305| {
            cipher.decrypt_inout_detached(nonce, binding, (&mut *message).into(), tag).is_ok()
        };
        if !self.keys.ciphers.iter().any(opens) {
            return Err(Refusal::Foreign);
        }
        let (issued, position) = message.split_first_chunk().ok_or(Refusal::Foreign)?;
        // Another replica's clock can be ahead.
        let age = Duration::from_millis(now().saturating_sub(u64::from_be_bytes(*issued)));
        if self.keys.lifetime.is_some_and(|lifetime| age > lifetime) {
            return Err(Refusal::Expired);
        }
        Ok(position)
    }
}

/// The caller can be a token.
impl fmt::Debug for Seal {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Seal").finish_non_exhaustive()
    }
}

#[inline]
fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64
}
