//! Keys come back exactly.

use std::{collections::BTreeMap, fmt::Debug};

use api_envelope::{PageKey, PageRequest, paginated};
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::call;
use crate::support::{awkward_text, fixture};

struct Row<K> {
    id: K,
}

/// Reports the key that it is given, and on the first page returns `rows`.
#[paginated(max_limit = 1)]
fn echo<K: PageKey>(page: PageRequest<K>, rows: Vec<K>, seen: &mut Option<K>) -> Vec<Row<K>> {
    *seen = page.after().cloned();
    rows.into_iter().map(|id| Row { id }).collect()
}

fn issue<K: PageKey>(key: K, next: K) -> Result<String, String> {
    Ok(call(|page| echo(page, vec![key, next], &mut None), "/k?f=1")?
        .next_cursor()
        .unwrap()
        .to_owned())
}

fn read<K: PageKey>(cursor: &str) -> Option<K> {
    let mut seen = None;
    call(|page| echo(page, vec![], &mut seen), &format!("/k?f=1&cursor={cursor}")).ok()?;
    seen
}

#[track_caller]
fn round_trip<K: PageKey + Debug>(key: K) {
    let back: (K, bool) = read(&issue((key.clone(), true), (key.clone(), false)).unwrap()).unwrap();
    assert_eq!(format!("{:?}", back.0), format!("{key:?}"));
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    Unit,
    New(Wrapper),
    Pair(u8, char),
    Named { a: Marker },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Wrapper(i16);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Marker;

/// Serializes through `Display`, as timestamps do.
#[derive(Clone, Debug, PartialEq, Deserialize)]
struct Shown(char);

impl Serialize for Shown {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

type Wide = (
    i64,
    Option<u8>,
    Option<bool>,
    f64,
    String,
    Uuid,
    DateTime<Utc>,
    Vec<Shape>,
    (u16, u32, u64, u128, i8, i32, i128, f32),
);

fn wide() -> Wide {
    (
        -9_007_199_254_740_993,
        None,
        Some(false),
        0.1,
        "é\0".into(),
        Uuid::from_u128(7 << 100),
        "2026-01-02T03:04:05.000006007Z".parse().unwrap(),
        vec![
            Shape::Unit,
            Shape::New(Wrapper(-2)),
            Shape::Pair(1, '😀'),
            Shape::Named { a: Marker },
        ],
        (u16::MAX, u32::MAX, u64::MAX, u128::MAX, i8::MIN, i32::MAX, i128::MIN, 1.5),
    )
}

#[test]
fn edge_values_come_back_exactly() {
    round_trip(wide());
    round_trip([f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -0.0, f64::MIN_POSITIVE, 5e-324]);
    round_trip([None, Some(None), Some(Some(()))]);
    round_trip(BTreeMap::from([(1_u8, String::new())]));
    round_trip(std::time::SystemTime::UNIX_EPOCH);
    round_trip([Some(1_u8); 32]);
    round_trip("aé😀".chars().map(Shown).collect::<Vec<_>>());
}

#[test]
fn random_values_come_back_exactly() {
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..500 {
        let time = DateTime::from_timestamp_nanos(rng.i64(..));
        round_trip((
            rng.i64(..) >> rng.u8(..64),
            f64::from_bits(rng.u64(..)),
            awkward_text(&mut rng),
            Uuid::from_u128(rng.u128(..)),
            time,
        ));
    }
}

#[test]
fn the_format_1_fixture_is_read_and_issued() {
    let stored = std::fs::read_to_string(fixture("format-1.cursor")).unwrap();
    assert_eq!(read(stored.trim()), Some(wide()));
    assert_eq!(issue(wide(), Wide::default()).unwrap(), stored.trim());
}

#[test]
fn a_key_of_another_type_is_refused() {
    let cursor = issue((1_i64, 2_i64), (0, 0)).unwrap();
    assert_eq!(read::<(i64, i64)>(&cursor), Some((1, 2)));
    assert!(read::<i64>(&cursor).is_none() && read::<(i64,)>(&cursor).is_none());
    assert!(read::<(i64, i64, i64)>(&cursor).is_none() && read::<(i64, u64)>(&cursor).is_none());
    assert!(read::<(i64, f64)>(&cursor).is_none() && read::<(i64, Option<i64>)>(&cursor).is_none());
    assert!(read::<String>(&issue(Uuid::nil(), Uuid::max()).unwrap()).is_none());
}

#[test]
fn a_key_too_large_for_a_cursor_is_the_servers_error() {
    let longest = issue("x".repeat(1522), String::new()).unwrap();
    assert_eq!((longest.len(), read::<String>(&longest).unwrap().len()), (2048, 1522));
    assert!(issue("x".repeat(1523), String::new()).unwrap_err().starts_with("Internal"));
}

#[test]
fn a_repeated_nan_is_no_unique_key() {
    assert!(issue(f64::NAN, f64::NAN).unwrap_err().starts_with("Internal"));
    assert!(issue(f64::NAN, 1.0).is_ok());
}
