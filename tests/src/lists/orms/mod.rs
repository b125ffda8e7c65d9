//! The queries that people write with sea-orm and diesel. Column types are in `pages::types`.

use api_envelope::{Contract, PageRequest, Sort, assert_walk, paginated};
use chrono::{DateTime, NaiveDateTime, Utc};

use super::sorts::{APPS, ORDERS};
use crate::support::{
    databases::{self, Server},
    get, serve,
};

/// Times that have ties, fractions and none.
fn moments() -> impl Iterator<Item = (i64, DateTime<Utc>)> {
    (1..).zip(
        [0, 0, 500_000, 123_456, 1_000_000, 0]
            .map(|micros| DateTime::from_timestamp_micros(1_800_000_000_000_000 + micros).unwrap()),
    )
}

fn write_token<T: serde::Serialize>(key: &T) -> String {
    serde_json::to_string(key).unwrap()
}

fn read_token<T: serde::de::DeserializeOwned>(token: &str) -> Option<T> {
    serde_json::from_str(token).ok()
}

/// Walks a list in pages of one, and checks that each cursor is the API's own token.
macro_rules! walk_by_tokens {
    (|$page:ident| $list:expr) => {{
        let (mut ids, mut token) = (Vec::new(), Some(String::new()));
        while let Some(own) = token {
            let url =
                reqwest::Url::parse_with_params("http://host/", [("limit", "1"), ("cursor", &own)])
                    .unwrap();
            let $page = format!("/?{}", url.query().unwrap()).parse().unwrap();
            let page = $list.unwrap();
            ids.extend(page.items().iter().map(|row| row.1));
            token = page
                .next_cursor()
                .map(str::to_owned)
                .inspect(|token| assert!(token.starts_with('['), "{token}"));
        }
        ids
    }};
}

mod diesel_queries;
mod sea_queries;
