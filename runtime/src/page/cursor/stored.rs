//! The values of a row's sort columns, as the database gave them.
//!
//! A key is what the handler makes of them, and can be rounded, reformatted or wrong. Where it does
//! not bind as they are stored, the cursor carries them too.

/// What a value is to the database. Issued cursors hold these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Null = 0,
    /// Eight bytes, big-endian, as are the next two.
    Signed = 1,
    Unsigned = 2,
    Float = 3,
    Text = 4,
    /// On PostgreSQL, any value in its type's binary format.
    Bytes = 5,
    /// In decimal digits.
    Decimal = 6,
    /// A date or a time, as text.
    Time = 7,
    /// An instant, as text in the connection's time zone.
    LocalTime = 8,
    /// On PostgreSQL: the name of a type, a colon, and the value as text.
    Typed = 9,
}

const KINDS: [Kind; 10] = {
    use Kind::*;
    [Null, Signed, Unsigned, Float, Text, Bytes, Decimal, Time, LocalTime, Typed]
};

/// One value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stored {
    pub(crate) kind: Kind,
    pub(crate) bytes: Vec<u8>,
}

#[cfg(feature = "sql")]
impl Stored {
    pub(crate) const NULL: Self = Self { kind: Kind::Null, bytes: Vec::new() };

    pub(crate) fn new(kind: Kind, bytes: impl Into<Vec<u8>>) -> Self {
        Self { kind, bytes: bytes.into() }
    }

    /// The bytes of a number. A forged cursor can hold too few.
    #[inline]
    pub(crate) fn word(&self) -> [u8; 8] {
        self.bytes.first_chunk().copied().unwrap_or_default()
    }
}

/// Follows the last value.
const END: u8 = 0xff;

/// Appends each value as its kind, its length in two bytes, big-endian, and its bytes. A value that is
/// too long for that is far too long for a cursor, which its caller refuses.
#[inline]
pub(crate) fn write(values: &[Stored], out: &mut Vec<u8>) {
    for Stored { kind, bytes } in values {
        out.push(*kind as u8);
        out.extend_from_slice(&(bytes.len() as u16).to_be_bytes());
        out.extend_from_slice(bytes);
    }
    out.push(END);
}

/// The values at the start of `bytes`, and what follows them.
#[inline]
pub(crate) fn read(mut bytes: &[u8]) -> Option<(Vec<Stored>, &[u8])> {
    let mut values: Vec<Stored> = Vec::new();
    loop {
        let (&kind, rest) = bytes.split_first()?;
        if kind == END {
            return Some((values, rest));
        }
        let (len, rest) = rest.split_first_chunk()?;
        let (value, rest) = rest.split_at_checked(u16::from_be_bytes(*len).into())?;
        values.push(Stored { kind: *KINDS.get(usize::from(kind))?, bytes: value.to_vec() });
        bytes = rest;
    }
}
