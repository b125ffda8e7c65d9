//! The header `Accept-Language`: any lines get an error's own status, in one of the contract's languages.

#![no_main]

use std::convert::Infallible;

use api_envelope::{
    Body, Contract,
    http::{HeaderValue, Request, Response},
};
use tower::{Layer, ServiceExt, service_fn};

const LANGUAGES: [&str; 4] = ["en", "de", "de-AT", "zh-Hant"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut request = Request::new(Body::default());
    for line in bytes.split(|byte| *byte == b'\n').take(100) {
        let Ok(line) = HeaderValue::from_bytes(line) else { return };
        request.headers_mut().append("accept-language", line);
    }
    let missing = service_fn(async |_: Request<Body>| {
        let response = Response::builder().status(404).body(Body::default());
        Ok::<_, Infallible>(response.expect("a response"))
    });
    let contract = Contract::default().languages(LANGUAGES, |_, _| Some(String::new()));
    let runtime = tokio::runtime::Builder::new_current_thread().build().expect("a runtime");
    let Ok(response) = runtime.block_on(contract.layer().layer(missing).oneshot(request));
    assert_eq!(response.status(), 404);
    assert!(LANGUAGES.iter().any(|tag| response.headers()["content-language"] == tag));
});
