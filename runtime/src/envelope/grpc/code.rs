//! The gRPC code of an error.

use tonic::Code;

use crate::error::{Report, Retry};

/// The constant that the key `grpc` of the derive sets.
const CONSTANT: &str = "grpc";

/// The code that the error names, or else that of its status. With it comes a cause for the log, if the constant
/// names no code.
pub(super) fn of(report: &Report) -> (Code, Option<String>) {
    let Some(json) = report.raw_meta(CONSTANT) else { return (of_status(report), None) };
    let name = String::from_utf8_lossy(json);
    let letters = name.replace(['"', '_'], "");
    let is_named = |code: &Code| format!("{code:?}").eq_ignore_ascii_case(&letters);
    match (1..=16).map(Code::from_i32).find(is_named) {
        Some(code) => (code, None),
        None => (
            of_status(report),
            Some(format!("`meta.{CONSTANT}` is {name}, which is no gRPC code of an error")),
        ),
    }
}

/// `google/rpc/code.proto` gives an HTTP status for each code, and this reads that table backward. A status that it
/// lacks gets the code whose description fits.
fn of_status(report: &Report) -> Code {
    match report.status().as_u16() {
        400 | 406 | 411 | 414 | 415 | 422 => Code::InvalidArgument,
        401 | 407 => Code::Unauthenticated,
        403 | 451 => Code::PermissionDenied,
        404 | 410 => Code::NotFound,
        405 | 501 => Code::Unimplemented,
        408 | 504 => Code::DeadlineExceeded,
        // Two codes have this status. `ABORTED` tells a client to read again and retry.
        409 if report.retry() == Retry::Permanent => Code::AlreadyExists,
        409 => Code::Aborted,
        413 | 429 | 431 | 507 => Code::ResourceExhausted,
        416 => Code::OutOfRange,
        425 | 502 | 503 => Code::Unavailable,
        499 => Code::Cancelled,
        500.. => Code::Internal,
        _ => Code::FailedPrecondition,
    }
}
