use http::{Method, StatusCode};

use crate::{
    contract::scope::Summary,
    error::{RequestId, Retry},
};

/// An error on its way to a client, as [`on_error`](super::ContractLayer::on_error) sees it.
#[derive(Debug)]
pub struct ErrorEvent<'a> {
    pub(super) summary: &'a Summary,
    pub(super) request_id: &'a RequestId,
    pub(super) method: &'a Method,
    pub(super) path: &'a str,
}

impl ErrorEvent<'_> {
    /// The code that the client gets.
    pub fn code(&self) -> &str {
        &self.summary.code
    }

    /// The error's own status, also where it is sent with 200.
    pub fn status(&self) -> StatusCode {
        self.summary.status
    }

    /// The retry class.
    pub fn retry(&self) -> Retry {
        self.summary.retry
    }

    /// The source chain of a 5xx, or of a 4xx whose text was withheld, as it was logged. The client does not get it.
    pub fn cause(&self) -> Option<&str> {
        self.summary.cause.as_deref()
    }

    /// The id of the request.
    pub fn request_id(&self) -> &RequestId {
        self.request_id
    }

    /// The method of the request.
    pub fn method(&self) -> &Method {
        self.method
    }

    /// The path of the request, as this layer got it.
    pub fn path(&self) -> &str {
        self.path
    }
}
