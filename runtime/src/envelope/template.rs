//! `style!`

use super::{ErrorSlot, Style, WriteError};
use crate::template::Node;

/// Makes a [`Style`] of a template: JSON with slots, checked at compile time.
///
/// ```
/// use api_envelope::{ApiError, Contract, RequestId, Style};
///
/// const HOUSE: Style = api_envelope::style!("house", {
///     "message": message,
///     "type": meta.kind or "invalid_request",
///     "link": "https://docs.example.com/errors#{code}",
///     "field"?: param,
///     ..details,
/// });
///
/// #[derive(Debug, thiserror::Error, ApiError)]
/// #[error("The key is not valid.")]
/// #[api_error(status = 403, code = "bad_key", meta(kind = "auth"))]
/// struct BadKey;
///
/// assert_eq!(
///     Contract::new(HOUSE).response(&BadKey, &RequestId::new()).body(),
///     r#"{"message":"The key is not valid.","type":"auth","link":"https://docs.example.com/errors#bad_key"}"#
/// );
/// ```
///
/// | In a template | Gives |
/// |---|---|
/// | `code`, `message`, `hint`, `param`, `request_id`, `details` | That fact of the error |
/// | `status`, `status_name`, `status_phrase` | `404`, `"not_found"`, `"Not Found"` |
/// | `retry`, `retry_after` | `"transient"`; the wait in whole seconds |
/// | `meta.NAME`, `details.NAME` | One member of either, with its JSON type |
/// | `false`, `null`, `7`, `"text"`, `[]`, `[a, b]`, `{…}` | Itself |
/// | `"E-{status}-{meta.number}"` | Text with slots in it; `{{` is a brace. Unset if one of its slots is. |
/// | `a or b` | `a`, or `b` where `a` is unset |
/// | `"name": slot`, `"name"?: slot` | An unset slot is `null`. With `?` the member is left out, as is an object or array whose slots are all unset. |
/// | `..details` | The details as members of this object. One whose name the object has gains `_`. |
/// | `[ one ]` | That value for each error of a list. Outside it, slots are the first error's. |
///
/// Two settings can stand between the name and the template. `base = Typed` names the built-in style
/// that gives the built-in codes and the successes, and is `Nested` by default. `content_type = "…"` is
/// `application/json` by default.
///
/// A template sends what it names and nothing else. One with no `code` puts it in `x-error-code`.
#[macro_export]
macro_rules! style {
    ($($input:tt)*) => { $crate::__private::template!(style, $crate, $($input)*) };
}

/// What `style!` expands to.
#[derive(Debug)]
pub struct Template {
    /// Names it in the lock file.
    pub name: &'static str,
    /// A built-in style.
    pub base: Style,
    /// `None` for `application/json`.
    pub content_type: Option<&'static str>,
    /// The shape.
    pub body: Node<ErrorSlot>,
    /// Renders the shape.
    pub write: WriteError,
    /// The shape on one line, in one spelling, for the lock file.
    pub text: &'static str,
    /// Whether the code is a value of its own in the body.
    pub has_code: bool,
}
