//! Reads one input as one type. A value is given as JSON without its empty members, and a refusal as
//! `param: message`.

use api_envelope::{
    BuiltinError, PageRequest,
    axum::{Json, Query},
};
use axum::extract::{FromRequest, FromRequestParts, Request};
use futures_util::FutureExt;
use serde::{Serialize, de::DeserializeOwned};

use super::set_members;

fn show<T: Serialize>(read: Result<&T, &BuiltinError>) -> String {
    match read {
        Ok(value) => set_members(&serde_json::to_value(value).unwrap()),
        Err(error) => format!("{}: {error}", error.param().unwrap_or("-")),
    }
}

fn post(json: &str) -> Request {
    let request = Request::post("/").header("content-type", "application/json");
    request.body(json.to_owned().into()).unwrap()
}

pub fn query<T: DeserializeOwned + Serialize>(query: &str) -> String {
    let (mut head, ()) = Request::get(format!("/?{query}")).body(()).unwrap().into_parts();
    show(Query::<T>::from_request_parts(&mut head, &()).now_or_never().unwrap().as_deref())
}

pub fn body<T: DeserializeOwned + Serialize>(json: &str) -> String {
    show(Json::<T>::from_request(post(json), &()).now_or_never().unwrap().as_deref())
}

/// As the filter of a search that is a POST.
pub fn search<T: DeserializeOwned + Serialize>(json: &str) -> String {
    let page = Json::<PageRequest<u64, T>>::from_request(post(json), &()).now_or_never().unwrap();
    show(page.as_ref().map(|page| page.filter()))
}

/// Each input must give what is expected of it: the whole value, or the start of a refusal. The table is
/// read forward and then backward, since what the reader has learned must not change an answer.
#[track_caller]
pub fn check(read: fn(&str) -> String, table: &[(&str, &str)]) {
    for (input, expected) in table.iter().chain(table.iter().rev()) {
        let found = read(input);
        assert!(found.starts_with(expected), "{input}\n  gave {found}\n  not  {expected}");
    }
}
