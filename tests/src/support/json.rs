//! A JSON reader that refuses what `serde_json` lets pass: a repeated member.

use std::{collections::HashSet, fmt};

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::{Value, value::RawValue};

pub fn strict(text: &str) -> Value {
    let value = serde_json::from_str(text).unwrap_or_else(|error| panic!("{error}: {text}"));
    check(text);
    value
}

fn check(text: &str) {
    if text.starts_with('{') {
        serde_json::Deserializer::from_str(text).deserialize_map(Distinct).unwrap();
    } else if text.starts_with('[') {
        serde_json::from_str::<Vec<&RawValue>>(text)
            .unwrap()
            .iter()
            .for_each(|item| check(item.get()));
    }
}

struct Distinct;

impl<'de> Visitor<'de> for Distinct {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let mut names = HashSet::new();
        while let Some((name, value)) = map.next_entry::<String, &RawValue>()? {
            assert!(names.insert(name.clone()), "the member {name:?} repeats");
            check(value.get());
        }
        Ok(())
    }
}
