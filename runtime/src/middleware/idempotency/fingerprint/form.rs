//! The plain spelling of a query or a form: its pairs sorted by name, with an escape for every byte that
//! is not a letter or a digit.

use std::iter::from_fn;

use percent_encoding::percent_encode_byte;

use super::Sink;

pub(super) struct Plain<'a> {
    text: &'a [u8],
    /// Where each pair starts, in the order of the plain spelling. A pair and its `&` have two bytes or
    /// more, so this is at most twice the size of the text.
    starts: Vec<u32>,
}

impl<'a> Plain<'a> {
    /// `None` if the text has 4 GiB or more.
    pub(super) fn new(text: &'a [u8]) -> Option<Self> {
        let is_start = |at: &u32| {
            let at = *at as usize;
            text[at] != b'&' && (at == 0 || text[at - 1] == b'&')
        };
        let found = (0..u32::try_from(text.len()).ok()?).filter(is_start);
        let mut starts: Vec<u32> = Vec::with_capacity(found.clone().count());
        starts.extend(found);
        let name = |start: &u32| list_name(&text[*start as usize..]);
        // A stable sort would need a buffer.
        starts.sort_unstable_by(|a, b| name(a).cmp(name(b)).then(a.cmp(b)));
        Some(Self { text, starts })
    }

    pub(super) fn write(&self, sink: Sink<'_>) {
        for (index, start) in self.starts.iter().enumerate() {
            if index > 0 {
                sink(b"&");
            }
            let pair = self.text[*start as usize..].split(|byte| *byte == b'&').next();
            let sides = pair.unwrap_or_default().splitn(2, |byte| *byte == b'=');
            for (side, mut rest) in sides.enumerate() {
                if side > 0 {
                    sink(b"=");
                }
                write_escaped(&mut rest, sink);
            }
        }
    }
}

fn write_escaped(rest: &mut &[u8], sink: Sink<'_>) {
    loop {
        let length = rest.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
        sink(&rest[..length]);
        *rest = &rest[length..];
        match take_byte(rest) {
            Some(byte) if byte.is_ascii_alphanumeric() => sink(&[byte]),
            Some(byte) => sink(percent_encode_byte(byte).as_bytes()),
            None => return,
        }
    }
}

/// Decodes the next byte.
fn take_byte(rest: &mut &[u8]) -> Option<u8> {
    let hex = |digit: &u8| char::from(*digit).to_digit(16);
    if let [b'%', high, low, after @ ..] = *rest
        && let (Some(high), Some(low)) = (hex(high), hex(low))
    {
        *rest = after;
        return Some((high * 16 + low) as u8);
    }
    rest.split_off_first().map(|byte| if *byte == b'+' { b' ' } else { *byte })
}

/// What a pair is sorted by: its name up to the first `[]`. So pairs that can fill one list keep their
/// order: those of one name, and `a[]=1` beside `a=2` or `a[][b]=3`.
///
/// The items compare as the plain spelling does, in which `%` comes before every letter and digit.
fn list_name(mut rest: &[u8]) -> impl Iterator<Item = (bool, u8)> {
    from_fn(move || {
        if matches!(rest.first(), Some(b'=' | b'&')) {
            return None;
        }
        let byte = take_byte(&mut rest)?;
        let is_list = byte == b'[' && take_byte(&mut { rest }) == Some(b']');
        (!is_list).then_some((byte.is_ascii_alphanumeric(), byte))
    })
}
