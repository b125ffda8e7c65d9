#![deny(warnings)]
#![allow(dead_code)]

#[derive(Debug, api_envelope::ApiError)]
#[api_error(standalone, internal)]
struct Failed(#[from] std::io::Error);

fn main() {}
