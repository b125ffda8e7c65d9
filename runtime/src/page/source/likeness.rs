//! One part of a key, or one sort value of a row, in a form in which the two can be compared.
//!
//! A likeness is only evidence of which row an item came from. It never reaches a cursor or a statement.

use std::cmp::Ordering;

use serde_json::Value as Json;

use crate::page::{
    PageKey,
    cursor::stored::{Kind, Stored},
};

#[derive(Clone, Debug)]
pub struct Likeness {
    value: Value,
    /// The text that it was read from, if any.
    text: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Value {
    /// NULL, or a value that has no other form here.
    Nothing,
    Number(Decimal),
    /// Seconds since 1970.
    Time(Decimal),
    /// Bytes, such as those of a UUID, or the fields of a type that serializes as a tuple.
    List(Vec<Value>),
    /// Trimmed, and in lower case.
    Text(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Decimal {
    /// The nearest float, as an integer that sorts as the float does.
    rank: i64,
    /// The digits, and how many of them follow the point. `None` if they are too many.
    exact: Option<(i128, u32)>,
}

#[inline]
fn rank_of(float: f64) -> i64 {
    // Adding zero turns -0 into 0.
    let bits = (float + 0.0).to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

impl Decimal {
    #[inline]
    fn parse(text: &str) -> Option<Self> {
        let is_numeral = |byte: u8| byte.is_ascii_digit() || b"+-.e".contains(&byte);
        let float: f64 = text.parse().ok().filter(|_| text.bytes().all(is_numeral))?;
        let plain = if text.contains('e') { float.to_string() } else { text.to_owned() };
        let (whole, fraction) = plain.split_once('.').unwrap_or((&plain, ""));
        let fraction = fraction.trim_end_matches('0');
        let digits: Option<i128> = [whole, fraction].concat().parse().ok();
        let exact = digits.map(|digits| (digits, fraction.len() as u32));
        Some(Self { rank: rank_of(float), exact })
    }

    /// Its digits, when this many follow the point.
    #[inline]
    fn scaled(self, scale: u32) -> Option<i128> {
        let (digits, own) = self.exact?;
        digits.checked_mul(10_i128.checked_pow(scale.checked_sub(own)?)?)
    }
}

impl Value {
    #[inline]
    fn of_text(text: &str) -> Self {
        let digits = text.replace('-', "");
        let uuid = [32, 36].contains(&text.len()).then(|| from_hex(&digits)).flatten();
        (uuid.filter(|bytes| bytes.len() == 16).map(|bytes| Self::of_bytes(&bytes)))
            .or_else(|| Decimal::parse(text).map(Self::Number))
            .or_else(|| Self::of_nanos(nanos_of(text)?))
            .unwrap_or_else(|| Self::Text(text.trim().to_lowercase()))
    }

    #[inline]
    fn of_number(text: &str) -> Self {
        Decimal::parse(text).map_or(Self::Nothing, Self::Number)
    }

    /// An `f32` has the digits that it is written with, also after it was widened.
    #[inline]
    fn of_float(float: f64) -> Self {
        let narrow = float as f32;
        let is_narrow = f64::from(narrow) == float && float.fract() != 0.0;
        let digits = if is_narrow { narrow.to_string() } else { float.to_string() };
        let with_rank =
            |decimal: Decimal| Self::Number(Decimal { rank: rank_of(float), ..decimal });
        Decimal::parse(&digits).map_or(Self::Nothing, with_rank)
    }

    #[inline]
    fn of_nanos(nanos: i128) -> Option<Self> {
        let (sign, size) = (if nanos < 0 { "-" } else { "" }, nanos.unsigned_abs());
        let seconds = format!("{sign}{}.{:09}", size / 1_000_000_000, size % 1_000_000_000);
        Decimal::parse(&seconds).map(Self::Time)
    }

    #[inline]
    fn of_bytes(bytes: &[u8]) -> Self {
        Self::List(bytes.iter().map(|byte| Self::of_float(f64::from(*byte))).collect())
    }

    #[inline]
    fn of_json(json: &Json) -> Self {
        match json {
            Json::Null => Self::Nothing,
            Json::Bool(value) => Self::of_float(f64::from(u8::from(*value))),
            Json::Number(number) => match number.as_f64().filter(|_| number.is_f64()) {
                Some(float) => Self::of_float(float),
                None => Self::of_number(&number.to_string()),
            },
            Json::String(text) => Self::of_text(text),
            Json::Array(all) => Self::List(all.iter().map(Self::of_json).collect()),
            Json::Object(all) => Self::List(all.values().map(Self::of_json).collect()),
        }
    }

    #[inline]
    fn decimal(&self) -> Option<Decimal> {
        match self {
            Self::Number(decimal) | Self::Time(decimal) => Some(*decimal),
            _ => None,
        }
    }
}

impl From<Value> for Likeness {
    #[inline]
    fn from(value: Value) -> Self {
        Self { value, text: None }
    }
}

impl Likeness {
    pub(crate) const NOTHING: Self = Self { value: Value::Nothing, text: None };

    /// That of a part of a key, as it serializes.
    #[inline]
    pub(crate) fn of_json(json: &Json) -> Self {
        Self { value: Value::of_json(json), text: json.as_str().map(str::to_owned) }
    }

    /// That of a stored value. PostgreSQL's binary format needs the column's type, which the `sql` module has.
    #[inline]
    pub(crate) fn of_stored(stored: &Stored) -> Self {
        let text = || String::from_utf8_lossy(&stored.bytes);
        Self::from(match stored.kind {
            Kind::Null => Value::Nothing,
            Kind::Signed => Value::of_number(&i64::from_be_bytes(stored.word()).to_string()),
            Kind::Unsigned => Value::of_number(&u64::from_be_bytes(stored.word()).to_string()),
            Kind::Float => Value::of_float(f64::from_be_bytes(stored.word())),
            Kind::Bytes => Value::of_bytes(&stored.bytes),
            Kind::Decimal | Kind::Time | Kind::LocalTime => Value::of_text(&text()),
            Kind::Text => return Self::of_json(&text().into()),
            Kind::Typed => match text().split_once(':').unwrap_or_default() {
                ("bool", text) => Value::of_json(&(text == "true").into()),
                ("bytea", text) => Value::of_bytes(
                    &text.strip_prefix("\\x").and_then(from_hex).unwrap_or_default(),
                ),
                ("float4", text) => text
                    .parse::<f32>()
                    .map_or(Value::Nothing, |float| Value::of_float(float.into())),
                ("float8", text) => text.parse().map_or(Value::Nothing, Value::of_float),
                ("text" | "bpchar" | "citext" | "name" | "", text) => {
                    return Self::of_json(&text.into());
                }
                (_, text) => Value::of_text(text),
            },
        })
    }

    /// That of a time, in nanoseconds since 1970.
    #[inline]
    pub(crate) fn of_nanos(nanos: i128) -> Self {
        Value::of_nanos(nanos).map_or(Self::NOTHING, Self::from)
    }

    #[inline]
    pub(super) fn is_text(&self) -> bool {
        self.text.is_some()
    }

    #[inline]
    pub(super) fn is_longer_text(&self, other: &Self) -> bool {
        matches!((&self.value, &other.value), (Value::Text(ours), Value::Text(theirs)) if ours.len() > theirs.len())
    }

    /// Makes a number or a time that was read from text count only by its value.
    #[inline]
    pub(super) fn forget_spelling(&mut self) {
        self.text.take_if(|_| self.value.decimal().is_some());
    }

    /// An order of all values, for sorting and searching. It need not be the database's.
    #[inline]
    pub(super) fn rank(&self, other: &Self) -> Ordering {
        self.value.cmp(&other.value)
    }

    /// Whether one column can hold both.
    #[inline]
    pub(super) fn is_same_kind(&self, other: &Self) -> bool {
        [self, other].iter().any(|it| it.value == Value::Nothing)
            || self.text.is_some() && other.text.is_some()
            || std::mem::discriminant(&self.value) == std::mem::discriminant(&other.value)
    }

    /// The order that a handler would sort them in. `None` if handlers differ in that.
    #[inline]
    pub(super) fn likely_order(&self, other: &Self) -> Option<Ordering> {
        let order = self.rank(other);
        let is_missing = [self, other].iter().any(|it| it.value == Value::Nothing);
        match (&self.text, &other.text) {
            (Some(ours), Some(theirs)) => {
                // Collations differ in whether `á` comes before `b` or after `z`.
                let first = ours.chars().zip(theirs.chars()).find(|(ours, theirs)| ours != theirs);
                let has_accent = first.is_some_and(|(ours, theirs)| {
                    ours.is_alphabetic()
                        && theirs.is_alphabetic()
                        && ours.is_ascii() != theirs.is_ascii()
                });
                Some(order).filter(|order| *order == ours.cmp(theirs) && !has_accent)
            }
            _ => {
                Some(order).filter(|order| order.is_eq() || !is_missing && self.is_same_kind(other))
            }
        }
    }

    /// The order that every database sorts them in. Only numbers and times have one.
    #[inline]
    pub(super) fn certain_order(&self, other: &Self) -> Option<Ordering> {
        let (Some(ours), Some(theirs)) = (self.value.decimal(), other.value.decimal()) else {
            return self.likely_order(other).filter(|order| order.is_eq());
        };
        let is_whole = |decimal: Decimal| matches!(decimal.exact, Some((_, 0)));
        let is_clear =
            ours == theirs || ours.rank != theirs.rank || is_whole(ours) && is_whole(theirs);
        self.likely_order(other).filter(|_| is_clear)
    }
}

/// The coarsest step that some keys can have been rounded to.
#[derive(Clone, Copy)]
pub(super) struct Step(Option<(i128, u32)>);

impl Step {
    /// The greatest common divisor of those that are numbers or times. It is 0 if all of them are,
    /// and any step can have made them so.
    #[inline]
    pub(super) fn of(keys: &[&Likeness]) -> Self {
        let decimals = || keys.iter().filter_map(|key| key.value.decimal());
        let scale = decimals().filter_map(|it| Some(it.exact?.1)).max().unwrap_or(0);
        let divisor = decimals().try_fold(0, |mut divisor: i128, decimal| {
            let mut other = decimal.scaled(scale)?.checked_abs()?;
            while other != 0 {
                (divisor, other) = (other, divisor % other);
            }
            Some(divisor)
        });
        // Nobody rounds to threes or sevens, so such a divisor is chance.
        Self(divisor.map(|divisor| (if divisor % 5 == 0 { divisor } else { 1 }, scale)))
    }

    /// Whether `key` can be `value` itself, or `value` rounded to this step. A text can have another case,
    /// be cut short, or have more around it.
    #[inline]
    pub(super) fn rounds(self, value: &Likeness, key: &Likeness) -> bool {
        let is_within_step = |value: Decimal, key: Decimal| {
            let (step, own) = self.0?;
            let scale = own.max(value.exact?.1);
            let distance = value.scaled(scale)?.checked_sub(key.scaled(scale)?)?.checked_abs()?;
            Some(step == 0 || distance < step.checked_mul(10_i128.checked_pow(scale - own)?)?)
        };
        match (&value.value, &key.value) {
            (value, key) if value == key => true,
            (Value::Number(value), Value::Number(key)) | (Value::Time(value), Value::Time(key)) => {
                is_within_step(*value, *key) == Some(true)
            }
            (Value::Text(value), Value::Text(key)) => {
                value.starts_with(key.as_str()) || key.ends_with(value.as_str())
            }
            _ => false,
        }
    }
}

/// A key as JSON, and a JSON pointer to each of its `count` parts. `None` if it has another number of parts.
pub(crate) fn json_parts<K: PageKey>(
    key: &K,
    count: usize,
    is_named: bool,
) -> Option<(Json, Vec<String>)> {
    let whole = serde_json::to_value(key).ok()?;
    // A list of bytes is one value, though it serializes as a tuple does.
    let is_bytes = || K::deserialize(Json::Array(Vec::new())).is_ok();
    let tuple = if is_named { "/1" } else { "" };
    let places: Vec<String> = match whole.pointer(tuple)?.as_array().map(Vec::len) {
        Some(len) if len == count && (count > 1 || is_named || !is_bytes()) => {
            (0..count).map(|at| format!("{tuple}/{at}")).collect()
        }
        _ if count == 1 => vec![tuple.to_owned()],
        _ => return None,
    };
    Some((whole, places))
}

/// Reads a date, which a time and an offset can follow, in the forms of RFC 3339 and of SQL.
#[inline]
fn nanos_of(text: &str) -> Option<i128> {
    let number = |digits: &str| digits.parse::<u32>().ok().map(i128::from);
    let (date, rest) = text.split_at_checked(10)?;
    let [year, month, day] = date.split('-').map(number).collect::<Option<Vec<i128>>>()?[..] else {
        return None;
    };
    // Years that begin in March have their leap day last.
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let days =
        365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - 719_469;
    let Some(rest) = rest.strip_prefix(['T', ' ']) else {
        return rest.is_empty().then_some(days * 86_400 * 1_000_000_000);
    };
    let seconds = |clock: &str| -> Option<i128> {
        clock.split(':').zip([3600, 60, 1]).map(|(part, unit)| Some(number(part)? * unit)).sum()
    };
    let (time, zone) = rest.split_at(rest.find(['Z', '+', '-']).unwrap_or(rest.len()));
    let offset = match zone.split_at_checked(1) {
        Some(("+", clock)) => seconds(clock)?,
        Some(("-", clock)) => -seconds(clock)?,
        _ => 0,
    };
    let (clock, fraction) = time.split_once('.').unwrap_or((time, ""));
    Some(
        (days * 86_400 + seconds(clock)? - offset) * 1_000_000_000
            + number(&format!("{fraction:0<9.9}"))?,
    )
}

#[inline]
pub(crate) fn from_hex(digits: &str) -> Option<Vec<u8>> {
    digits
        .as_bytes()
        .chunks(2)
        .map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok())
        .collect()
}
