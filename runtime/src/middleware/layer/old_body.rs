//! Looks at the body of a response that the layer may replace.

use std::task::{Context, Poll, Waker};

use bytes::Bytes;
use http::{HeaderMap, header};

/// How much of a foreign error's body is read, and how much of it is decompressed.
const MAX_TEXT_BYTES: usize = 8 * 1024;

/// A response's body in any framework.
pub(crate) trait OldBody {
    fn exact_length(&self) -> Option<u64>;

    /// Its start, as far as that is there without waiting. The body stays whole.
    fn peek(&mut self) -> Vec<u8>;
}

/// Takes what is ready at the start of a body: a failure is not held up by a stream. `data` gives the
/// bytes of a part, if it has any.
pub(crate) fn take_ready<Part>(
    mut next: impl FnMut(&mut Context<'_>) -> Poll<Option<Part>>,
    data: impl Fn(&Part) -> Option<&Bytes>,
) -> (Vec<u8>, Ready<Part>) {
    let (mut text, mut ready) =
        (Vec::<u8>::new(), Ready { parts: Default::default(), is_all: false });
    let mut cx = Context::from_waker(Waker::noop());
    // Counting parts too ends an endless stream of empty ones.
    while text.len().max(ready.parts.len()) < MAX_TEXT_BYTES {
        let Poll::Ready(part) = next(&mut cx) else { break };
        ready.is_all = part.is_none();
        let chunk = part.as_ref().and_then(&data).cloned();
        ready.parts.extend(part);
        let Some(chunk) = chunk else { break };
        text.extend_from_slice(&chunk[..chunk.len().min(MAX_TEXT_BYTES - text.len())]);
    }
    (text, ready)
}

/// What has been taken from the start of a body.
pub(crate) struct Ready<Part> {
    pub(crate) parts: std::collections::VecDeque<Part>,
    /// The body has ended, and must not be polled again.
    pub(crate) is_all: bool,
}

/// The start of a body without its compression. `None` if that cannot be undone.
pub(super) fn text(headers: &HeaderMap, body: &mut dyn OldBody) -> Option<Vec<u8>> {
    let start = body.peek();
    match headers.get(header::CONTENT_ENCODING).map(|name| name.as_bytes().to_ascii_lowercase()) {
        Some(name) if name != b"identity" => decompress(&name, &start).filter(|it| !it.is_empty()),
        _ => Some(start),
    }
}

#[cfg(any(feature = "actix", feature = "axum"))]
fn decompress(encoding: &[u8], bytes: &[u8]) -> Option<Vec<u8>> {
    use std::io::Read;

    use miniz_oxide::inflate::{
        TINFLStatus,
        core::{DecompressorOxide, decompress, inflate_flags},
    };

    let mut text: Vec<u8> = vec![0; MAX_TEXT_BYTES];
    let inflate = |data: &[u8], flags: u32, text: &mut [u8]| {
        let flags = flags | inflate_flags::TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF;
        let (status, _, length) = decompress(&mut DecompressorOxide::new(), data, text, 0, flags);
        matches!(status, TINFLStatus::Done | TINFLStatus::HasMoreOutput).then_some(length)
    };
    // What was read before the start ran out is as good as a whole text.
    fn read(mut decoder: impl Read, text: &mut [u8]) -> usize {
        let mut length: usize = 0;
        while length < text.len()
            && let Ok(more @ 1..) = decoder.read(&mut text[length..])
        {
            length += more;
        }
        length
    }
    let length = match (encoding, bytes) {
        // A header with no optional part, as every encoder of responses writes it.
        (b"gzip", [0x1f, 0x8b, 8, 0, _, _, _, _, _, _, data @ ..]) => inflate(data, 0, &mut text)?,
        (b"deflate", _) => inflate(bytes, inflate_flags::TINFL_FLAG_PARSE_ZLIB_HEADER, &mut text)?,
        (b"br", _) => read(brotli_decompressor::Decompressor::new(bytes, 1024), &mut text),
        (b"zstd", _) => read(ruzstd::decoding::StreamingDecoder::new(bytes).ok()?, &mut text),
        _ => return None,
    };
    text.truncate(length);
    Some(text)
}

#[cfg(not(any(feature = "actix", feature = "axum")))]
fn decompress(_: &[u8], _: &[u8]) -> Option<Vec<u8>> {
    None
}
