#![deny(warnings)]
#![allow(dead_code)]

#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("disk: {0}")]
    #[api_error(status = 409)]
    Disk(#[from] std::io::Error),
}

fn main() {}
