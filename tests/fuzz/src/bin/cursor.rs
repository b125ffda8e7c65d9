//! The bytes of a key, which a checksum would keep a fuzzer from reaching through a request.

#![no_main]

#[allow(dead_code)]
#[path = "../../../../runtime/src/page/cursor/key/mod.rs"]
mod key;
#[allow(dead_code)]
#[path = "../../../../runtime/src/scratch.rs"]
mod scratch;

use std::collections::BTreeMap;

#[derive(Clone, PartialEq, serde::Serialize, serde::Deserialize)]
enum Tree {
    Leaf,
    Boxed(Option<Box<Tree>>),
    Pair(i128, f32),
    Named { map: BTreeMap<String, u16>, list: Vec<Tree> },
}

/// What is read is written as bytes that read the same.
fn check<K: key::PageKey>(bytes: &[u8]) -> Option<()> {
    let (first, mut written): (K, Vec<u8>) = (key::read(bytes)?, Vec::new());
    key::write(&first, &mut written).expect("a key that was read can be written");
    assert!(key::same(&first, &key::read(&written).expect("what was written can be read")));
    key::parts(&first, 2, true).or_else(|| key::parts(&first, 2, false)).map(drop)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check::<Tree>(bytes);
    check::<(Option<String>, i64, f64, char)>(bytes);
    check::<serde_json::Value>(bytes);
});
