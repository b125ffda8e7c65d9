#![deny(warnings)]
#![allow(dead_code)]

type Cause = Box<dyn std::error::Error>;

#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("{path}: {}", .cause)]
    #[api_error(status = 409)]
    Disk { path: std::path::PathBuf, cause: Cause },
}

fn main() {}
