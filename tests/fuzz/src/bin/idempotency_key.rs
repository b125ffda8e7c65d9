//! The header `Idempotency-Key`: a key is refused both times, or its repeat is a replay.

#![no_main]

use std::convert::Infallible;

use api_envelope::{
    Body, Idempotency,
    http::{HeaderValue, Request, Response},
};
use tower::{Layer, ServiceExt, service_fn};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(key) = HeaderValue::from_bytes(bytes) else { return };
    let handler =
        service_fn(async |_: Request<Body>| Ok::<_, Infallible>(Response::new(Body::default())));
    let service = Idempotency::in_memory(|_| Some(String::new())).layer(handler);
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_time().build().expect("a runtime");
    let [first, again] = [(); 2].map(|()| {
        let request = Request::post("/")
            .header("idempotency-key", &key)
            .body(Body::default())
            .expect("a request");
        let Ok(response) = runtime.block_on(service.clone().oneshot(request));
        (response.status().as_u16(), response.headers().contains_key("idempotent-replayed"))
    });
    assert!(matches!([first, again], [(400, false), (400, false)] | [(200, false), (200, true)]));
});
