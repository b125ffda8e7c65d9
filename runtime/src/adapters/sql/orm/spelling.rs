//! The parts of a key as values of their columns. Serde says what they are, so a key needs no trait
//! of the ORM's. A key stands for its row only where its spelling was seen to be the row's.

use serde_json::Value;

use super::Source;
use crate::page::{
    Dialect, PageKey,
    cursor::stored::{Kind, Stored},
    source::likeness::{from_hex, json_parts},
};

/// One part of a key.
pub(super) enum Plain {
    Null,
    Bool(bool),
    Integer(i64),
    Real(f64),
    Bytes(Vec<u8>),
    /// Of a type that can hold any text.
    Text(String),
    /// The text of a time, a UUID or the like.
    Formatted(String),
}

impl Source {
    /// `None` if a part is not one value, or their number is not the sort's.
    pub(super) fn parts<Key: PageKey>(&self, key: &Key) -> Option<Vec<Plain>> {
        let (whole, places) = json_parts(key, self.sort.len(), self.is_chosen)?;
        let part = |place: &String| {
            Some(match whole.pointer(place)? {
                Value::Null => Plain::Null,
                Value::Bool(value) => Plain::Bool(*value),
                Value::Number(number) => {
                    number.as_i64().map(Plain::Integer).or(number.as_f64().map(Plain::Real))?
                }
                Value::String(text) => {
                    let mut other = whole.clone();
                    *other.pointer_mut(place)? = "any text".into();
                    if Key::deserialize(other).is_ok() {
                        Plain::Text(text.clone())
                    } else {
                        Plain::Formatted(text.clone())
                    }
                }
                Value::Array(bytes) => Plain::Bytes(
                    bytes
                        .iter()
                        .map(|byte| byte.as_u64()?.try_into().ok())
                        .collect::<Option<_>>()?,
                ),
                Value::Object(_) => return None,
            })
        };
        places.iter().map(part).collect()
    }

    /// A part as a column of this type would hold it. An empty name is a column with no values.
    pub(super) fn spell(&self, part: &Plain, name: &str) -> Option<Stored> {
        if self.orm.dialect == Dialect::Postgres {
            let text = match part {
                Plain::Null => return Some(Stored::NULL),
                Plain::Bool(value) => value.to_string(),
                Plain::Integer(number) => number.to_string(),
                Plain::Real(number) => format!("{number:?}"),
                Plain::Bytes(bytes) => {
                    bytes.iter().fold("\\x".to_owned(), |text, byte| text + &format!("{byte:02x}"))
                }
                Plain::Text(text) | Plain::Formatted(text) => text.clone(),
            };
            return Some(Stored::typed(name, &text));
        }
        Some(match (part, name) {
            (Plain::Null, _) => Stored::NULL,
            (Plain::Bool(value), "integer" | "") => {
                Stored::new(Kind::Signed, i64::from(*value).to_be_bytes())
            }
            (Plain::Integer(number), "integer" | "real" | "") => {
                Stored::new(Kind::Signed, number.to_be_bytes())
            }
            (Plain::Real(number), "integer" | "real" | "") => {
                Stored::new(Kind::Float, number.to_be_bytes())
            }
            (Plain::Bytes(bytes), "blob" | "") => Stored::new(Kind::Bytes, bytes.clone()),
            (Plain::Text(text), "text" | "") => Stored::new(Kind::Text, text.clone()),
            (Plain::Formatted(text), "text" | "") => Stored::new(Kind::Text, self.moment(text)),
            (Plain::Formatted(text), "integer" | "real") => {
                Stored::new(Kind::Float, text.parse::<f64>().ok()?.to_be_bytes())
            }
            (Plain::Formatted(text), "blob") => {
                Stored::new(Kind::Bytes, from_hex(&text.replace('-', ""))?)
            }
            _ => return None,
        })
    }

    /// Respells a time of RFC 3339 as the ORM writes it. Other text stays as it is.
    fn moment(&self, text: &str) -> String {
        let Some((date, time)) = text
            .split_once('T')
            .filter(|(date, _)| matches!(date.as_bytes(), [_, _, _, _, b'-', _, _, b'-', _, _]))
        else {
            return text.to_owned();
        };
        let time = time.replace('Z', "+00:00");
        let joint = if self.orm.has_times_with_t && time.contains(['+', '-']) { "T" } else { " " };
        [date, joint, &time].concat()
    }
}

/// Whether two values are certainly the same to the database.
pub(super) fn is_same(a: &Stored, b: &Stored) -> bool {
    if a.kind != Kind::Typed || b.kind != Kind::Typed {
        return a == b;
    }
    let ((name, a), (_, b)) = (a.as_typed(), b.as_typed());
    match name {
        Some("float4") => a.parse::<f32>().is_ok_and(|a| b.parse() == Ok(a)),
        Some("float8") => a.parse::<f64>().is_ok_and(|a| b.parse() == Ok(a)),
        Some("numeric" | "time" | "timestamp" | "timestamptz") => bare(a) == bare(b),
        _ => a == b,
    }
}

/// A number or a time without the zeros that end its fraction, and without an offset of zero.
fn bare(text: &str) -> &str {
    let text = text.trim_end_matches('Z').trim_end_matches("+00:00");
    match text.split_once('.') {
        Some((_, fraction)) if fraction.bytes().all(|byte| byte.is_ascii_digit()) => {
            text.trim_end_matches('0').trim_end_matches('.')
        }
        _ => text,
    }
}
