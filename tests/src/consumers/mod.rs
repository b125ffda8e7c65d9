//! What is made from a contract for those who call the API.

#![allow(dead_code)]

mod calls;
mod decode;
mod exports;
mod generated;
mod mcp;
mod openapi;
mod redirects;
mod rust;
mod walks;

use api_envelope::ApiError;

#[derive(Debug, ApiError)]
#[api_error(standalone)]
enum Shop {
    /// A | b */ "c" <script>alert(1)</script> &amp; [d](e) `f` \ @deprecated
    /// # and a second line
    #[api_error(status = 404, message = "No app.")]
    AppNotFound(#[api_error(detail = "a|b")] u8),
    /// There is no such user.
    #[api_error(status = 404, message = "No user.")]
    UserNotFound,
    #[api_error(status = 409, semantic, retry = transient, retry_after = 1, message = "Busy.")]
    Busy(#[api_error(header = "x-queue")] u8),
}

const AWKWARD_DOC: &str =
    r#"A | b */ "c" <script>alert(1)</script> &amp; [d](e) `f` \ @deprecated # and a second line"#;
