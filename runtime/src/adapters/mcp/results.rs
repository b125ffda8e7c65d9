//! This crate's own types as tool results.

use rmcp::{
    handler::server::tool::IntoCallToolResult,
    model::{CallToolResult, ContentBlock, MetaObject},
};
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::Outcome;
use crate::{
    contract::scope::Scope,
    envelope::{Style, Success, headers::whole_seconds},
    error::{ApiError, BuiltinError, Errors, Facts},
    page::{Page, PageError},
};

/// The member of `_meta` that has what HTTP would send as the status and headers.
pub(super) const META: &str = "api-envelope/error";

/// Implements `IntoCallToolResult` for a derived error.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_mcp {
    ([$($generics:tt)*] [$($error:tt)*] [$($bounds:tt)*]) => {
        #[automatically_derived]
        impl<$($generics)*> $crate::__private::rmcp::handler::server::tool::IntoCallToolResult for $($error)*
        where
            $($bounds)*
        {
            fn into_call_tool_result(
                self,
            ) -> ::core::result::Result<
                $crate::__private::rmcp::model::CallToolResponse,
                $crate::__private::rmcp::ErrorData,
            > {
                ::core::result::Result::Ok(::core::convert::From::from($crate::__private::tool_error(&self)))
            }
        }
    };
}

__api_envelope_mcp!([] [BuiltinError] []);
__api_envelope_mcp!([E] [Errors<E>] [E: ApiError]);
__api_envelope_mcp!([] [Box<dyn ApiError + Send + Sync + '_>] []);

/// The envelope as the text of a failed result. It has no `structuredContent`, because only the
/// router knows whether the tool has an output schema that a client would hold it to.
pub fn tool_error(error: &dyn ApiError) -> CallToolResult {
    let scope = Scope::current().unwrap_or_default();
    Facts::capture(error, |report| {
        let body = scope.contract().envelop(report, scope.request_id(), Some(&scope)).body();
        scope.contract().warn_of_unlisted(report);
        report.log(scope.request_id(), scope.origin());
        let mut facts = json!({
            "code": report.code(),
            "status": report.status().as_u16(),
            "retry": report.retry().as_str(),
            "request_id": scope.request_id(),
        });
        if let Some(wait) = report.retry_after() {
            facts["retry_after"] = whole_seconds(wait).into();
        }
        let mut result =
            CallToolResult::error(vec![ContentBlock::text(String::from_utf8_lossy(&body))]);
        result.meta = Some(MetaObject(Map::from_iter([(META.to_owned(), facts)])));
        result
    })
}

/// The text follows the style. `structuredContent` is the bare value, which is what an output schema
/// describes, and is there only for an object, which is all that older clients accept.
fn tool_success<T: Serialize>(value: &T, style: impl FnOnce(Style) -> Style) -> Outcome {
    let result = match style(Scope::current().unwrap_or_default().contract().0.style).success(value)
    {
        Ok(response) => {
            let mut result = CallToolResult::success(vec![ContentBlock::text(
                String::from_utf8_lossy(response.body()),
            )]);
            result.structured_content = serde_json::to_value(value).ok().filter(Value::is_object);
            result
        }
        Err(error) => tool_error(&error),
    };
    Ok(result.into())
}

impl<T: Serialize> IntoCallToolResult for Success<T> {
    fn into_call_tool_result(self) -> Outcome {
        tool_success(&self.0, |style| style)
    }
}

impl<T: Serialize> IntoCallToolResult for Page<T> {
    fn into_call_tool_result(self) -> Outcome {
        let pages = *self.style();
        tool_success(&self.without_items_name(), |style| style.around_pages(&pages))
    }
}

impl<E: ApiError> IntoCallToolResult for PageError<E> {
    fn into_call_tool_result(self) -> Outcome {
        Ok(tool_error(&self).into())
    }
}
