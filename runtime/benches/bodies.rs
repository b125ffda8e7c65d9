//! The memory and the time that it takes to read a body with an idempotency key, for the shapes that cost most.

use std::{convert::Infallible, process::ExitCode, time::Instant};

use allocation_counter::measure;
use api_envelope::{Body, Idempotency};
use bytes::Bytes;
use http::{Request, Response};
use tower::{Layer, ServiceExt, service_fn};

/// A body may take this many times its size. The copy that the middleware reads it into is one of them.
const MAX_MEMORY: f64 = 4.0;
const SIZE: usize = 2_000_000;
const FORM: &str = "application/x-www-form-urlencoded";
const JSON: &str = "application/json";

/// A body that arrives in chunks of 8 KiB, with no declared length.
struct Chunks(Bytes);

impl http_body::Body for Chunks {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: std::pin::Pin<&mut Self>,
        _: &mut std::task::Context<'_>,
    ) -> std::task::Poll<Option<Result<http_body::Frame<Bytes>, Infallible>>> {
        let length = self.0.len().min(8192);
        (length > 0).then(|| Ok(http_body::Frame::data(self.0.split_to(length)))).into()
    }
}

/// Items with a letter that is in no order, up to about `size` bytes.
fn items(size: usize, item: impl Fn(char) -> String) -> String {
    let letters = "qwertyuiopasdfghjklzxcvbnm".chars().cycle();
    letters.map(&item).take(size / item('a').len()).collect()
}

fn main() -> ExitCode {
    let nested =
        format!("{}[{}0]{}", r#"{"b":0,"a":"#.repeat(63), "0,".repeat(SIZE / 2), "}".repeat(63));
    let shapes: [(&str, &str, String); 8] = [
        ("A form of one-letter names", FORM, items(SIZE, |name| format!("{name}&"))),
        (
            "The same, just over the size at which its buffer doubles",
            FORM,
            items((1 << 20) + 2, |name| format!("{name}&")),
        ),
        ("A form of one value that is all escapes when it is plain", FORM, "!".repeat(SIZE)),
        (
            "An object of short members",
            JSON,
            format!("{{{}\"\":0}}", items(SIZE, |name| format!("\"{name}\":0,"))),
        ),
        ("An array inside 63 objects", JSON, nested),
        ("A string of escapes", JSON, format!("\"{}\"", "\\u0041".repeat(SIZE / 6))),
        ("Brackets that never close", JSON, "[".repeat(SIZE)),
        (
            "Empty parts",
            "multipart/mixed; boundary=b",
            format!("--b{}--", "\r\n--b".repeat(SIZE / 5)),
        ),
    ];
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_time().build().expect("a runtime");
    let handler =
        service_fn(async |_: Request<Body>| Ok::<_, Infallible>(Response::new(Body::default())));
    let service = Idempotency::in_memory(|_| Some("user".into())).layer(handler);

    println!("| Body | Time | Peak memory, in sizes of the body | Target |\n|---|---|---|---|");
    let mut is_met = true;
    for (name, media, body) in shapes {
        let (body, start) = (Bytes::from(body), Instant::now());
        let request =
            Request::post("/").header("idempotency-key", name).header("content-type", media);
        let request = request.body(Body::new(Chunks(body.clone()))).expect("the headers are valid");
        let peak = measure(|| {
            let Ok(response) = runtime.block_on(service.clone().oneshot(request));
            assert_eq!(response.status(), 200);
        });
        let ratio = peak.bytes_max as f64 / body.len() as f64;
        println!("| {name} | {} ms | {ratio:.2} | {MAX_MEMORY} |", start.elapsed().as_millis());
        is_met &= ratio <= MAX_MEMORY;
    }
    if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
