//! Reads the refusals of the frameworks' own extractors, which reach a layer as plain text.

use http::StatusCode;

use crate::{
    error::{Builtin, BuiltinError},
    input::{Fault, wording},
};

/// axum's sentences that have a serde error after them.
const AXUM_SERDE: [&str; 4] = [
    "Failed to deserialize the JSON body into the target type",
    "Failed to deserialize query string",
    "Failed to deserialize form body",
    "Failed to deserialize form",
];

/// axum's other sentences. Some have a cause after them.
const AXUM_OTHER: [&str; 6] = [
    "Failed to parse the request body as JSON",
    "Failed to buffer the request body",
    "Request body didn't contain valid UTF-8",
    "Invalid `boundary` for `multipart/form-data` request",
    "Expected request with `Content-Type: application/json`",
    "Form requests must have `Content-Type: application/x-www-form-urlencoded`",
];

/// What axum says of a path after `Invalid URL: `, as the text before and the text after a value. The
/// last six sentences are serde's.
const AXUM_PATH: [(&str, &str); 10] = [
    ("Cannot parse `", "` to a `"),
    ("Cannot parse `", "` with value `"),
    ("Cannot parse value at index ", " with value `"),
    ("Invalid UTF-8 in `", "`"),
    ("unknown variant `", "`, expected "),
    ("invalid value: ", ", expected "),
    ("invalid type: ", ", expected "),
    ("invalid length ", ", expected "),
    ("missing field `", "`"),
    ("unknown field `", "`, expected "),
];

/// How actix-web begins a serde error. These are no evidence, since a handler could say them too.
const ACTIX_SERDE: [&str; 4] =
    ["Json deserialize error", "Query deserialize error", "Path deserialize error", "Parse error"];

/// What follows a whole sentence, if `text` begins with it.
fn after<'a>(sentence: &str, text: &'a str) -> Option<&'a str> {
    let rest = text.strip_prefix(sentence)?;
    rest.strip_prefix(": ").or(rest.is_empty().then_some(rest))
}

/// Whether `text` is a whole sentence of axum's, which no handler says by accident.
pub(super) fn is_axums_refusal(text: &str) -> bool {
    let is_of_path = |rest: &str| {
        AXUM_PATH
            .iter()
            .any(|(start, end)| rest.strip_prefix(start).is_some_and(|value| value.contains(end)))
    };
    AXUM_SERDE.iter().chain(&AXUM_OTHER).any(|sentence| after(sentence, text).is_some())
        || after("Invalid URL", text).is_some_and(is_of_path)
}

/// The built-in error for a refusal that says what was wrong. `is_refusal` is whether it is known that an
/// extractor said it. Text that a handler may have written keeps its status.
pub(super) fn rejection(text: &str, status: StatusCode, is_refusal: bool) -> Option<BuiltinError> {
    // actix-web sends a path parameter of the wrong type with 404.
    let of_path = ["Invalid URL: Cannot parse ", "can not parse "];
    if is_refusal && let Some(rest) = of_path.iter().find_map(|start| text.strip_prefix(start)) {
        return Some(wrong_type_in_path(rest));
    }
    let rest_of = |sentences: &[&str]| {
        sentences.iter().find_map(|sentence| after(sentence, text)).filter(|rest| !rest.is_empty())
    };
    if let Some(rest) = rest_of(&AXUM_SERDE) {
        // Every reason that serde gives has a space before its first colon, and a path seldom has one.
        let (path, reason) = match rest.split_once(": ") {
            Some((path, reason)) if !path.contains(' ') => (path.trim_start_matches('.'), reason),
            _ => ("", rest),
        };
        return Some(Fault::from_message(path, reason).into());
    }
    // An `error_handler` that keeps only the text of actix-web's error loses its type.
    let reason =
        rest_of(&ACTIX_SERDE).filter(|_| is_refusal || status == StatusCode::BAD_REQUEST)?;
    Some(Fault::from_message("", reason).into())
}

fn wrong_type_in_path(rest: &str) -> BuiltinError {
    let wanted =
        rest.rsplit_once(" to a ").map(|(_, name)| wording::wanted(name.trim_matches('`'), false));
    // What is still a Rust type's name says nothing to a client.
    let wanted =
        wanted.filter(|words| words.contains(' ')).unwrap_or("another kind of value".to_owned());
    let fault = Fault::new(Builtin::InvalidType, format_args!("expected {wanted} in the path"));
    let name = rest.strip_prefix('`').and_then(|rest| rest.split_once("` with value `"));
    name.into_iter().fold(fault, |fault, (name, _)| fault.at(name)).into()
}
