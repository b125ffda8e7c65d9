mod adapters;
mod aggregates;
mod builder;
mod compared;
mod depth;
mod differential;
mod finished;
mod forged;
mod functions;
mod guards;
mod handlers;
mod item_cursors;
mod keys;
mod links;
mod locks;
mod merges;
mod nulls;
mod offsets;
mod origins;
mod plans;
mod proofs;
mod requests;
mod sealed;
mod searches;
mod selects;
mod sql;
mod strays;
mod types;
mod walks;
mod warnings;
mod work;

use api_envelope::{Page, PageError, PageRequest, paginated};
use serde::{Serialize, de::DeserializeOwned};

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Item {
    pub id: u64,
}

/// The ids from `count` down to 1 that `page` asks for.
pub fn countdown<F>(count: u64, page: &PageRequest<u64, F>) -> Vec<Item> {
    let top = page.after().map_or(count, |after| after - 1);
    (1..=top).rev().take(page.fetch_limit()).map(|id| Item { id }).collect()
}

#[paginated]
pub fn list<F>(page: PageRequest<u64, F>) -> Vec<Item> {
    countdown(300, &page)
}

pub fn ids(page: &Page<Item>) -> Vec<u64> {
    page.items().iter().map(|item| item.id).collect()
}

/// Calls a handler as a server would. An error is `Kind param: message`.
pub fn call<K, F: DeserializeOwned, T>(
    handler: impl FnOnce(PageRequest<K, F>) -> Result<Page<T>, PageError>,
    target: &str,
) -> Result<Page<T>, String> {
    target.parse().map_err(PageError::from).and_then(handler).map_err(|error| match error {
        PageError::Builtin(error) => {
            format!("{:?} {}: {error}", error.kind(), error.param().unwrap_or("-"))
        }
        _ => unreachable!(),
    })
}
