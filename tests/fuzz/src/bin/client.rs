//! A response from anywhere. The first line is also its `retry-after`.

#![no_main]

use api_envelope::{
    client::RemoteError,
    http::{HeaderMap, HeaderValue, StatusCode},
};

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let mut headers = HeaderMap::new();
    if let Some(Ok(line)) = body.split(|byte| *byte == b'\n').next().map(HeaderValue::from_bytes) {
        headers.insert("retry-after", line);
    }
    let error = RemoteError::decode(StatusCode::BAD_GATEWAY, &headers, body);
    assert!(!error.errors().is_empty() && error.to_string().starts_with("502"));
    let _ =
        (error.details::<serde_json::Value>(), RemoteError::check(StatusCode::OK, &headers, body));
});
