#![no_std]

extern crate std as linked;

use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
#[error("No {0}.")]
#[api_error(status = 404)]
struct Missing(u8);

#[derive(Debug, ApiError)]
#[api_error(standalone, internal)]
struct Failed(Missing);

fn main() {
    assert_eq!((Missing(1).code(), Failed(Missing(1)).code()), ("MISSING", "INTERNAL"));
}
