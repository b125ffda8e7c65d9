//! A JSON body, by itself and as a search.

#![no_main]

use std::fmt::Debug;

use api_envelope::{PageRequest, axum::Json};
use api_envelope_fuzz::{for_each_filter, in_time};
use axum::extract::{FromRequest, Request};
use futures_util::FutureExt;
use serde::de::DeserializeOwned;

fn extract<T: FromRequest<()>>(json: &str) -> Option<T> {
    let request = Request::post("/").header("content-type", "application/json");
    let request = request.body(json.to_owned().into()).unwrap();
    in_time(|| T::from_request(request, &()).now_or_never().unwrap().ok())
}

/// A second read has learned from the first, and must give the same answer.
fn check<Filter: DeserializeOwned + Debug>(json: &str) {
    let read = || {
        let body = extract::<Json<Filter>>(json).map(|body| format!("{:?}", body.0));
        let search = extract::<Json<PageRequest<usize, Filter>>>(json);
        (body, search.map(|search| format!("{:?}", search.filter())))
    };
    assert_eq!(read(), read());
}

libfuzzer_sys::fuzz_target!(|json: &str| for_each_filter!(check(json)));
