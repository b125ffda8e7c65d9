//! The layer's hooks, and what they see of an error.

use std::{fmt, panic::Location, sync::Arc};

use http::{Method, StatusCode};

use super::answered::Summary;
use crate::error::{RequestId, Retry};

pub(crate) type Hook = Arc<dyn Fn(&ErrorEvent<'_>) + Send + Sync>;

/// The hooks of one layer, and the path of one request as that layer got it.
pub(crate) struct Observers {
    pub(crate) hooks: Arc<[Hook]>,
    pub(crate) path: String,
}

impl fmt::Debug for Observers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Observers").field("path", &self.path).finish_non_exhaustive()
    }
}

/// An error on its way to a client, as [`on_error`](crate::ContractLayer::on_error) sees it.
#[derive(Debug)]
pub struct ErrorEvent<'a> {
    pub(super) summary: &'a Summary,
    pub(super) request_id: &'a RequestId,
    pub(super) method: &'a Method,
    pub(super) path: &'a str,
    pub(super) route: Option<&'a str>,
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

    /// The file and line at which the failure began, if the error holds a [`Cause`](crate::Cause).
    pub fn location(&self) -> Option<&'static Location<'static>> {
        self.summary.location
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

    /// The pattern that the request matched, such as `/notes/{id}`. Unlike the path and the method, a client
    /// cannot make up new ones, so it suits a metric's label.
    ///
    /// It is `None` if no route matched, and where the layer stands around axum's `Router` or around a service
    /// that has no router.
    pub fn route(&self) -> Option<&str> {
        self.route
    }
}
