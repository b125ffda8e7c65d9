//! What a store holds for a key.
//!
//! Format 1 is the byte 1, a byte for the state, the 32-byte fingerprint of the request, and the
//! content: the holder's id while it runs, and then the result.

use bytes::Bytes;

const FORMAT: u8 = 1;

#[derive(Clone, Copy)]
pub(super) enum State {
    Running = 0,
    Done = 1,
    /// It ran, but its result could not be kept.
    Unreplayable = 2,
}

pub(super) struct Record {
    pub(super) state: State,
    pub(super) fingerprint: [u8; 32],
    pub(super) content: Bytes,
}

pub(super) fn write(state: State, fingerprint: &[u8; 32], content: &[u8]) -> Vec<u8> {
    [&[FORMAT, state as u8], &fingerprint[..], content].concat()
}

/// Fails with a cause for the log.
pub(super) fn read(bytes: &Bytes) -> Result<Record, String> {
    let (state, rest) = match &bytes[..] {
        [FORMAT, 0, rest @ ..] => (State::Running, rest),
        [FORMAT, 1, rest @ ..] => (State::Done, rest),
        [FORMAT, 2, rest @ ..] => (State::Unreplayable, rest),
        _ => {
            return Err(format!(
                "the idempotency record is not of format {FORMAT}: a newer version may have written it"
            ));
        }
    };
    let (fingerprint, content) =
        rest.split_first_chunk().ok_or("the idempotency record is cut short")?;
    Ok(Record { state, fingerprint: *fingerprint, content: bytes.slice_ref(content) })
}
