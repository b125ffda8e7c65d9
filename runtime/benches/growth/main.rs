//! Allocations for one error, and how time and memory grow with ten times the usual size.
//! `input` does the same for queries and searches.

mod input;
#[allow(dead_code)]
#[path = "../support/mod.rs"]
mod support;

use std::{hint::black_box, process::ExitCode};

use allocation_counter::measure;
use api_envelope::{ApiError, Contract, Errors, PageRequest, RequestId, paginated};
use support::{Goal, batch, compare};

/// Ten times the size may cost this many times as much. A buffer that doubles can be nearly twice
/// what it holds, so memory gets more room than time.
const MAX_TIME: f64 = 12.0;
const MAX_MEMORY: f64 = 20.0;

#[derive(Clone, Debug, thiserror::Error, ApiError, serde::Serialize)]
#[error("App {id} was not found.")]
#[api_error(status = 404)]
struct AppNotFound {
    #[api_error(detail)]
    id: usize,
}

#[paginated(max_limit = 2000)]
fn list(page: PageRequest<usize>) -> Vec<AppNotFound> {
    let start = page.after().map_or(0, |id| id + 1);
    (start..).take(page.fetch_limit()).map(|id| AppNotFound { id }).collect()
}

fn grows_linearly<R>(name: &str, usual: usize, work: impl Fn(usize) -> R) -> bool {
    let [large, small] =
        [usual * 10, usual].map(|size| measure(|| drop(black_box(work(size)))).bytes_max);
    let memory = large as f64 / small as f64;
    let time = |size: usize| batch(200, |_| work(size));
    let holds = compare(
        &format!("{} {name}, beside {usual}", usual * 10),
        Goal::target(MAX_TIME),
        || time(usual * 10),
        || time(usual),
    );
    let [large, small] = [large, small].map(|bytes| format!("{bytes} bytes"));
    Goal::target(MAX_MEMORY).report("Their peak memory", &large, &small, memory) && holds
}

fn main() -> ExitCode {
    let (contract, id) = (Contract::default(), RequestId::new());
    let respond = || drop(black_box(contract.response(&AppNotFound { id: 7 }, &id)));
    respond();
    println!(
        "Allocations for one error, to an `http::Response`: {}\n",
        measure(respond).count_total
    );

    support::heading();
    let errors = grows_linearly("errors in a list", 100, |count| {
        Errors::check((0..count).map(|id| AppNotFound { id }))
            .map_err(|errors| contract.response(&errors, &id))
    });
    let first = list("/".parse().expect("there is no query")).expect("the key is unique");
    let items = grows_linearly("items in a page", 200, |count| {
        let target = format!("/?limit={count}&cursor={}", first.next_cursor().unwrap_or_default());
        contract.success(
            &list(target.parse().expect("the query is valid")).expect("the cursor is valid"),
            &id,
        )
    });
    if errors & items & input::holds() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
