//! A program that commit 626179c compiles too. Its fixtures were written for it, so it never changes.

use std::collections::BTreeMap;

use api_envelope::{ApiError, Contract, Sort};
use serde::{Deserialize, Serialize};

#[derive(Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Tier {
    #[default]
    Free,
    Paid,
}

#[derive(Debug, Serialize, Deserialize)]
enum Plan {
    Free,
    Paid {
        cents: u64,
    },
    #[serde(skip_deserializing)]
    Legacy(bool),
    Seats(u8),
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(untagged)]
enum LetterOrCount {
    Letter(char),
    Count(u64),
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(untagged)]
enum CountOrFlag {
    Count(u64),
    Flag(bool),
}

#[derive(Debug, Serialize, Deserialize)]
struct Nested {
    price: rust_decimal::Decimal,
    raw: serde_json::Value,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    tags: BTreeMap<String, Tier>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Beside {
    id: u8,
    value: CountOrFlag,
}

#[derive(Debug, Serialize, Deserialize)]
struct Flattens {
    #[serde(default)]
    id: u8,
    #[serde(flatten)]
    rest: BTreeMap<String, u8>,
}

#[derive(Debug, Default, Serialize)]
struct Defaulted {
    limit: u32,
    note: Option<String>,
    tier: Tier,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    skipped: Vec<u8>,
}

#[derive(Debug, ApiError)]
#[api_error(standalone, status = 400)]
enum Refusal {
    #[api_error(message = "", param = "title")]
    Valued {
        #[api_error(detail)]
        tier: Tier,
        #[api_error(detail)]
        by_tier: BTreeMap<Tier, u8>,
        #[api_error(detail)]
        by_name: &'static BTreeMap<String, u8>,
        #[api_error(detail)]
        field: String,
    },
    #[api_error(message = "")]
    Guessed {
        #[api_error(detail)]
        either: LetterOrCount,
        #[api_error(detail)]
        plan: Plan,
        #[api_error(detail)]
        nested: Nested,
        #[api_error(detail)]
        beside: Beside,
        #[api_error(detail)]
        flat: Flattens,
    },
    #[api_error(message = "")]
    Defaulted(#[api_error(details)] Defaulted),
}

pub struct Row {
    id: u64,
    name: String,
}

#[derive(Clone, PartialEq, Sort)]
#[sort(of = Row)]
pub enum RowSort {
    #[sort(by(id = desc))]
    Newest(u64),
    #[sort(by(name = asc, id = asc), rename = "a z")]
    Name(String, u64),
}

pub fn contract() -> Contract {
    Contract::default().errors::<Refusal>().sorts::<RowSort>().retire("LEGACY")
}
