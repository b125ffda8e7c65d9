#![deny(warnings)]
#![allow(dead_code)]

#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
#[api_error(status = 400)]
enum AppError {
    #[error("disk: {0}")]
    Disk(#[from] std::io::Error),
}

fn main() {}
