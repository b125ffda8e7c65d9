//! Allocations for one error, and how time and memory grow with ten times the usual size.
//! `input` does the same for queries and searches.

mod input;
#[allow(dead_code)]
#[path = "../support/mod.rs"]
mod support;

use std::{convert::Infallible, future::ready, hint::black_box, io, process::ExitCode};

use allocation_counter::measure;
use api_envelope::{ApiError, Body, Cause, Contract, Errors, PageRequest, RequestId, paginated};
use http::{HeaderValue, Request, header::ACCEPT_LANGUAGE};
use support::{Goal, batch, compare, now};
use tower::{Layer, ServiceExt, service_fn};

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

#[derive(Debug, thiserror::Error, ApiError)]
#[error(transparent)]
#[api_error(internal, from(io::Error))]
struct Internal(Cause);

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

    // Making the error itself allocates nothing.
    let raise = || drop(black_box(Internal::from(io::Error::from(io::ErrorKind::NotFound))));
    let of_cause = measure(raise).count_total;
    println!("Allocations for a `Cause`, of which there must be one: {of_cause}\n");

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
    let (contract, id) = (contract.languages(["en", "de"], |_, _| None), RequestId::new());
    let handler = service_fn(|_: Request<Body>| {
        ready(Ok::<_, Infallible>(contract.response(&AppNotFound { id: 7 }, &id).map(Body::from)))
    });
    let service = contract.layer().layer(handler);
    let wishes = |name: &str, usual: usize| {
        let headers =
            [usual, usual * 10].map(|count| HeaderValue::try_from("de-AT;q=1,".repeat(count)));
        grows_linearly(name, usual, |count| {
            let mut request = Request::<Body>::default();
            let header = headers[usize::from(count > usual)].as_ref().expect("it is ASCII");
            request.headers_mut().insert(ACCEPT_LANGUAGE, header.clone());
            now(service.clone().oneshot(request))
        })
    };
    let languages =
        wishes("languages in a header", 10) & wishes("languages, over its limit", 10_000);
    if errors & items & languages & (of_cause == 1) & input::holds() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
