//! A key's type as one word of a lock file, such as `(date-time,int64)`.
//!
//! A cursor is refused if its key has another type, even where the JSON would be the same. So the word is
//! read from the bytes that a cursor holds for sample keys, and has no name of a Rust type.

use serde::de::value::Error;

use super::key::{self, PageKey, read::Reader, tag};
use crate::{
    error::shape::sample::{self, Run, TEXTS},
    text::escaped,
};

/// The word of a key that gives no samples.
pub(crate) const UNKNOWN: &str = "any";

/// The names of the tags from `U8` to `F64`.
const NUMBERS: [&str; 12] = [
    "uint8", "uint16", "uint32", "uint64", "uint128", "int8", "int16", "int32", "int64", "int128",
    "float32", "float64",
];

/// A key that holds an enum has one spelling for each variant, with `|` between them.
pub(crate) fn of<K: PageKey>() -> String {
    joined(sample::of_all_variants(sample_of::<K>).unwrap_or_default())
}

fn sample_of<K: PageKey>(run: &mut Run<'_>) -> Result<Option<String>, Error> {
    let mut bytes: Vec<u8> = Vec::new();
    key::write(&run.make::<K>()?, &mut bytes)?;
    spell(&mut Reader::new(&bytes)).map(Some)
}

#[inline]
fn joined(mut spellings: Vec<String>) -> String {
    spellings.sort_unstable();
    spellings.dedup();
    if spellings.is_empty() { UNKNOWN.to_owned() } else { spellings.join("|") }
}

#[inline]
fn spell(reader: &mut Reader<'_>) -> Result<String, Error> {
    let [own] = reader.array()?;
    Ok(match own {
        tag::FALSE | tag::TRUE => "boolean".to_owned(),
        tag::NONE => "none".to_owned(),
        tag::SOME => spell(reader)? + "?",
        tag::U8..=tag::F64 => {
            match own {
                tag::F32 => _ = reader.array::<4>()?,
                tag::F64 => _ = reader.array::<8>()?,
                _ => _ = reader.number::<u128>()?,
            }
            NUMBERS[usize::from(own - tag::U8)].to_owned()
        }
        tag::STR => {
            let text = reader.sized()?;
            let form = TEXTS.iter().find(|(sample, _)| sample.as_bytes() == text);
            form.map_or("text", |(_, form)| form).to_owned()
        }
        tag::BYTES => reader.sized().map(|_| "bytes".to_owned())?,
        tag::SEQ => format!("({})", parts(reader, spell)?.join(",")),
        tag::MAP => {
            // A struct is read in any order.
            let mut fields = parts(reader, named)?;
            fields.sort_unstable();
            format!("{{{}}}", fields.join(","))
        }
        tag::VARIANT => named(reader)?,
        _ => "unit".to_owned(),
    })
}

/// A field of a struct, or a variant. Its name is in each cursor.
#[inline]
fn named(reader: &mut Reader<'_>) -> Result<String, Error> {
    let name = match reader.skip(tag::STR) {
        true => escaped(&String::from_utf8_lossy(reader.sized()?)).to_string(),
        false => spell(reader)?,
    };
    Ok(format!("{name}:{}", spell(reader)?))
}

#[inline]
fn parts(
    reader: &mut Reader<'_>,
    part: fn(&mut Reader<'_>) -> Result<String, Error>,
) -> Result<Vec<String>, Error> {
    let mut all: Vec<String> = Vec::new();
    while !reader.skip(tag::END) {
        all.push(part(reader)?);
    }
    Ok(all)
}
