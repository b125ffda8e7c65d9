//! The plain spelling of a multipart body: each part after its length, in place of the boundary.

use super::Sink;

pub(super) struct Plain<'a> {
    /// The body after its first boundary.
    parts: &'a [u8],
    delimiter: Vec<u8>,
}

impl<'a> Plain<'a> {
    /// `None` if the body is to be compared as bytes.
    pub(super) fn new(body: &'a [u8], parameters: &str) -> Option<Self> {
        let mut parameters =
            parameters.split(';').filter_map(|parameter| parameter.split_once('='));
        let (_, boundary) =
            parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("boundary"))?;
        let boundary = boundary.trim().trim_matches('"');
        // RFC 2046 allows 70 characters.
        let delimiter: Vec<u8> =
            (1..=70).contains(&boundary.len()).then(|| format!("\r\n--{boundary}"))?.into();
        let plain = Self { parts: body.strip_prefix(&delimiter[2..])?, delimiter };
        plain.visit_parts(|_| {}).then_some(plain)
    }

    pub(super) fn write(&self, sink: Sink<'_>) {
        sink(b"multipart");
        self.visit_parts(|part| {
            sink(&(part.len() as u64).to_be_bytes());
            sink(part);
        });
    }

    /// Returns whether the last part has the closing boundary after it, and nothing else.
    fn visit_parts(&self, mut visit: impl FnMut(&[u8])) -> bool {
        let mut rest = self.parts;
        while !rest.starts_with(b"--") {
            let is_delimiter = |window: &[u8]| window[0] == b'\r' && window == self.delimiter;
            let Some(length) = rest.windows(self.delimiter.len()).position(is_delimiter) else {
                return false;
            };
            visit(&rest[..length]);
            rest = &rest[length + self.delimiter.len()..];
        }
        rest.trim_ascii_end() == b"--"
    }
}
