//! Reads enough of PostgreSQL's binary format to compare a row's value with a key.

use serde_json::Value as Json;

use crate::page::{
    cursor::stored::{Kind, Stored},
    source::likeness::Likeness,
};

// The numbers of built-in types never change. The server reports a domain as its base type.
const BOOL: u32 = 16;
const BYTEA: u32 = 17;
const INT8: u32 = 20;
const INT2: u32 = 21;
const INT4: u32 = 23;
const FLOAT4: u32 = 700;
const FLOAT8: u32 = 701;
const DATE: u32 = 1082;
const TIMESTAMP: u32 = 1114;
const TIMESTAMPTZ: u32 = 1184;
const NUMERIC: u32 = 1700;
const UUID: u32 = 2950;

/// That of a value in a column of this type.
pub(super) fn likeness(value: &Stored, type_oid: u32) -> Likeness {
    // Times count from the year 2000.
    let since_1970 = |micros: i128| Likeness::of_nanos((micros + 946_684_800_000_000) * 1000);
    let number = widened(&value.bytes);
    let json: Json = match type_oid {
        _ if value.kind != Kind::Bytes => return Likeness::of_stored(value),
        BYTEA | UUID => return Likeness::of_stored(value),
        TIMESTAMP | TIMESTAMPTZ => return since_1970(number.into()),
        DATE => return since_1970(i128::from(number) * 86_400_000_000),
        BOOL | INT2 | INT4 | INT8 => number.into(),
        FLOAT4 => f32::from_bits(number as u32).into(),
        FLOAT8 => f64::from_bits(number as u64).into(),
        NUMERIC => numeric(&value.bytes).and_then(|text| text.parse::<f64>().ok()).into(),
        _ => str::from_utf8(&value.bytes).ok().filter(|text| !text.contains('\0')).into(),
    };
    Likeness::of_json(&json)
}

fn widened(bytes: &[u8]) -> i64 {
    let sign = if bytes.first().is_some_and(|byte| *byte >= 0x80) { -1 } else { 0 };
    bytes.iter().fold(sign, |number, byte| number << 8 | i64::from(*byte))
}

/// A `numeric` in decimal digits. It has a count, the power of its first group, a sign and a scale, and
/// then its digits in groups of four.
fn numeric(bytes: &[u8]) -> Option<String> {
    let words: Vec<i64> = bytes.chunks(2).map(widened).collect();
    let [count, power, sign @ (0 | 0x4000), _, groups @ ..] = &words[..] else { return None };
    let digits: String = groups.iter().map(|group| format!("{group:04}")).collect();
    Some(format!("{}0{digits}e{}", if *sign == 0 { "" } else { "-" }, (power + 1 - count) * 4))
}
