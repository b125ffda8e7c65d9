use bytes::Bytes;
use http::{HeaderValue, Response, header};
use serde::Serialize;

use super::{Style, headers::JSON};
use crate::{error::BuiltinError, scratch};

const OPEN: &[u8] = b"{\"ok\":true,\"data\":";

/// A successful JSON response: `{"ok":true,"data":…}` in the styles with an `ok` flag, and the bare
/// value in the others.
///
/// ```
/// use api_envelope::Success;
///
/// async fn count_apps() -> Success<u64> {
///     Success(3)
/// }
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Success<T>(pub T);

impl Style {
    /// The response to a success, without a request id.
    pub(crate) fn success<T: Serialize + ?Sized>(
        self,
        value: &T,
    ) -> Result<Response<Bytes>, BuiltinError> {
        self.success_of(|out| serde_json::to_writer(out, value))
    }

    /// The same, where `write` appends the value's JSON.
    pub(crate) fn success_of(
        self,
        write: impl FnOnce(&mut Vec<u8>) -> serde_json::Result<()>,
    ) -> Result<Response<Bytes>, BuiltinError> {
        let body = self.around_success(write);
        let failed =
            |why| BuiltinError::internal(format!("the response failed to serialize: {why}"));
        let mut response = Response::new(body.map_err(failed)?);
        response
            .headers_mut()
            .insert(header::CONTENT_TYPE, const { HeaderValue::from_static(JSON) });
        Ok(response)
    }

    /// The style that wraps a page. One whose template has its own `ok` is whole.
    #[inline]
    pub(crate) fn around_pages(self, pages: &crate::page::PageStyle) -> Self {
        if pages.body().members().any(|member| member.name == "ok") { Self::Nested } else { self }
    }

    /// The body of a success whose value is JSON text already.
    pub(crate) fn wrap_success(self, json: &[u8]) -> Bytes {
        let wrapped = self.around_success(|out| {
            out.extend_from_slice(json);
            Ok(())
        });
        wrapped.unwrap_or_default()
    }

    fn around_success(
        self,
        write: impl FnOnce(&mut Vec<u8>) -> serde_json::Result<()>,
    ) -> serde_json::Result<Bytes> {
        scratch::with(|out| {
            if self.has_ok_flag() {
                out.extend_from_slice(OPEN);
            }
            write(out)?;
            if self.has_ok_flag() {
                out.push(b'}');
            }
            Ok(scratch::keep(out))
        })
    }
}
