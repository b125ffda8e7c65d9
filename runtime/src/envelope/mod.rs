//! What an error or a success looks like on the wire.

mod custom;
#[cfg(feature = "tonic")]
pub(crate) mod grpc;
pub(crate) mod headers;
pub(crate) mod schema;
mod slot;
mod style;
pub(crate) mod styles;
mod success;
mod template;

use bytes::Bytes;
use http::{Response, StatusCode};

pub use self::{
    custom::CustomStyle,
    slot::{ErrorSlot, WriteError, write_error},
    style::Style,
    success::Success,
    template::Template,
};
use crate::{
    error::{Report, RequestId},
    scratch,
};

/// One answer, as a [custom style](CustomStyle) gets it.
#[derive(Clone, Copy, Debug)]
pub struct Envelope<'a> {
    pub(crate) style: Style,
    pub(crate) report: &'a Report,
    pub(crate) request_id: &'a RequestId,
    /// What `type` begins with in [`Style::Problem`].
    pub(crate) type_base: Option<&'a str>,
}

impl<'a> Envelope<'a> {
    /// The error, or the first of several.
    pub fn error(&self) -> &'a Report {
        self.report
    }

    /// Every error, the first included.
    pub fn errors(&self) -> impl Iterator<Item = &'a Report> + use<'a> {
        self.report.all()
    }

    /// The id of the request.
    pub fn request_id(&self) -> &'a RequestId {
        self.request_id
    }

    /// The status of the response.
    pub(crate) fn status(&self) -> StatusCode {
        self.style.wire_status(self.report.status(), self.report.semantic)
    }

    /// The JSON text.
    #[inline]
    pub(crate) fn body(&self) -> Bytes {
        scratch::with(|out| {
            if let Style::Custom(style) = self.style {
                let Err(cause) = style.write_error(self, out) else {
                    return scratch::keep(out);
                };
                let (request_id, style) = (self.request_id.as_str(), style.name());
                tracing::error!(target: "api_envelope", request_id, style, %cause, "a custom style failed");
                out.clear();
            }
            self.style.writer()(self, out);
            scratch::keep(out)
        })
    }

    /// The whole response.
    #[inline]
    pub(crate) fn response(&self, settings: &headers::Settings) -> Response<Bytes> {
        // Each part is moved well after it was written. Moving it at once stalls the processor.
        let mut headers = headers::common(self, settings);
        let body = self.body();
        headers::complete(self, settings, &mut headers);
        let mut response = Response::new(body);
        (*response.status_mut(), *response.headers_mut()) = (self.status(), headers);
        response
    }
}
