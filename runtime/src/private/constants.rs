//! Checks, at compile time, a status or a code that the derive sees only as a path.

use http::StatusCode;

use crate::{Retry, error::is_valid_code};

/// The value of `status = PATH`. A trait's method cannot be called in a constant.
#[derive(Debug)]
pub struct ConstantStatus<T>(pub T);

impl ConstantStatus<u16> {
    /// Its number.
    #[inline]
    pub const fn number(&self) -> u16 {
        self.0
    }
}

impl ConstantStatus<StatusCode> {
    /// Its number.
    #[inline]
    pub const fn number(&self) -> u16 {
        self.0.as_u16()
    }
}

/// `needs_wait` says that the variant has a `retry_after`, and takes its class from this status.
#[inline]
pub const fn check_status(status: u16, needs_wait: bool) {
    assert!(
        matches!(status, 400..=599),
        "the status of an error is 400 to 599; name a constant in that range"
    );
    if needs_wait {
        assert!(
            !matches!(Retry::for_number(status), Retry::Permanent),
            "this status is permanent, so no wait helps; write `retry = transient`, or remove `retry_after`"
        );
    }
}

/// The value of `code = PATH`.
#[inline]
pub const fn check_code(code: &str) {
    assert!(
        is_valid_code(code),
        "a code is 1 to 64 of `A-Z a-z 0-9 _ . : -`; name a constant such as \"APP_NOT_FOUND\""
    );
}
