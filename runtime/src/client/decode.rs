//! Finds the errors in a body. This crate's styles are read from the templates that write them; what
//! a template leaves open is filled from the names that other APIs use.

use http::{HeaderMap, StatusCode};
use serde_json::{Map, Value};

use super::{ErrorItem, wait::header};
use crate::{
    envelope::{ErrorSlot as Slot, Style, styles::LISTED},
    error::{RequestId, status},
    input::{clip, member},
    json,
    template::{Node, shadows},
};

pub(super) const MAX_ERROR_BYTES: usize = 1024 * 1024;

// Members of `details` that hold what a built-in style has no place of its own for.
const FOLDED_PARAM: &str = "field";
const FOLDED_HINT: &str = "hint";
const FOLDED_ERRORS: &str = "errors";

const OTHER_MESSAGES: [&str; 7] =
    ["message", "detail", "error_description", "msg", "description", "title", "reason"];
const OTHER_CODES: [&str; 6] =
    ["/code", "/error_code", "/errorCode", "/extensions/code", "/status", "/type"];
const OTHER_PARAMS: [&str; 5] =
    ["/param", "/field", "/source/pointer", "/source/parameter", "/loc"];

pub(super) fn without_bom(body: &[u8]) -> &[u8] {
    body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body)
}

pub(super) fn is_semantic_error(headers: &HeaderMap, body: &[u8]) -> bool {
    // This crate's server gives each error `x-should-retry`. Without it, this is the data of a success.
    if header(headers, "x-request-id").is_some_and(RequestId::is_generated)
        && !headers.contains_key("x-should-retry")
    {
        return false;
    }
    let members = json::members(without_bom(body)).unwrap_or_default();
    members.iter().any(|(name, value)| name == "ok" && value.get() == "false")
        && members.iter().any(|(name, _)| name == "error" || name == "errors")
}

/// One or more errors, and the request id if the body has one.
pub(super) fn read(
    status: StatusCode,
    headers: &HeaderMap,
    body: &[u8],
) -> (Vec<ErrorItem>, Option<String>) {
    let text =
        String::from_utf8_lossy(if body.len() > MAX_ERROR_BYTES { &[] } else { without_bom(body) });
    let root: Value = text.parse().unwrap_or_default();
    let header_code = header(headers, "x-error-code");
    let mut items = match &root {
        Value::Object(_) => from_object(status, &root, header_code),
        Value::Array(list) => list.iter().map(|error| item(&LISTED, status, error)).collect(),
        Value::String(_) => vec![item(&LISTED, status, &root)],
        _ => Vec::new(),
    };
    if items.is_empty() {
        let plain = Some(text.trim()).filter(|_| root.is_null()).and_then(plain_message);
        items.push(ErrorItem {
            message: plain.unwrap_or(status::phrase(status).to_owned()),
            ..item(&LISTED, status, &Value::Null)
        });
    }
    items[0].code = items[0].code.take().or(header_code.map(str::to_owned));
    let ids = ["/error/request_id", "/request_id", "/requestId"];
    (items, ids.iter().find_map(|place| string(root.pointer(place)?)))
}

fn style_of(root: &Value, has_header_code: bool) -> Style {
    match (&root["error"], &root["errors"]) {
        (Value::Object(error), _) if error.contains_key("type") => Style::Typed,
        (Value::Object(_), _) => Style::Nested,
        (Value::String(_), _) if has_header_code => Style::Flat,
        _ if root.get("title").is_some() || root.get("type").is_some() => Style::Problem,
        (_, Value::Array(list)) if !list.is_empty() => Style::ErrorList,
        (Value::String(_), _) => Style::Flat,
        _ => Style::Drf,
    }
}

fn from_object(status: StatusCode, root: &Value, header_code: Option<&str>) -> Vec<ErrorItem> {
    // `OkFlag` reads as `Nested`.
    let style = style_of(root, header_code.is_some());
    let holder = style.body().members().find(|member| member.value.has(Slot::Message));
    let (shape, error) = match holder.map(|member| (&member.value, &root[member.name])) {
        Some((Node::Each(shape, _), errors)) => return list(shape, status, errors, root),
        Some((shape @ Node::Object(_), error)) => (shape, error),
        _ => (style.body(), root),
    };
    // FastAPI lists its errors under `detail`.
    if error["detail"].as_array().is_some_and(|list| !list.is_empty()) {
        return list(&LISTED, status, &error["detail"], root);
    }
    // An error's own detail of this name is told apart by the list's first item, which repeats it.
    let listed = &error["details"][FOLDED_ERRORS];
    let mut first = item(shape, status, error);
    if listed
        .as_array()
        .is_some_and(|list| list.len() > 1 && list.iter().all(|error| error["code"].is_string()))
        && listed[0]["message"] == first.message
    {
        return list(&LISTED, status, listed, root);
    }
    if place_of(Slot::Param, shape).is_none() {
        first.param = lift(&mut first, FOLDED_PARAM).or(first.param);
        first.hint = lift(&mut first, FOLDED_HINT);
    }
    // In OAuth, Slack and others, `error` is a code or the status's phrase, beside any message.
    if style == Style::Flat && header_code.is_none() {
        let message = ["error_description", "message"].iter().find_map(|name| string(&root[name]));
        if !first.message.contains(' ')
            && (message.is_some() || root.get("ok").is_some() || first.message.contains('_'))
        {
            first.code.get_or_insert(first.message.clone());
        }
        first.message = message.unwrap_or(first.message);
    }
    if style == Style::Drf && first.code.is_none() && root["detail"].is_string() {
        first.code = header_code.is_none().then(|| status::name(status));
    }
    // Nothing was recognised, so all of it is kept for `details`.
    if first.code.is_none() && first.details.is_null() && first.message == status::phrase(status) {
        first.details = root.clone();
    }
    vec![first]
}

/// An item that has no message gets that of `root`.
fn list(shape: &Node<Slot>, status: StatusCode, errors: &Value, root: &Value) -> Vec<ErrorItem> {
    let shared = root["message"].as_str().map(clip);
    let read = |error: &Value| {
        let mut item = item(shape, status, error);
        if let Some(shared) =
            shared.as_deref().filter(|_| error.is_object() && other_message(error).is_none())
        {
            shared.clone_into(&mut item.message);
        }
        item
    };
    errors.as_array().into_iter().flatten().map(read).collect()
}

/// The name of the member that is this slot.
fn place_of(wanted: Slot, shape: &Node<Slot>) -> Option<&'static str> {
    let is_it = |value: &Node<Slot>| {
        matches!(value, Node::Slot(slot) if *slot == wanted)
            || wanted == Slot::Details && value.is_open()
    };
    Some(shape.members().find(|member| is_it(&member.value))?.name)
}

fn item(shape: &Node<Slot>, status: StatusCode, error: &Value) -> ErrorItem {
    let slot = |wanted: Slot| place_of(wanted, shape).map_or(&Value::Null, |name| &error[name]);
    let other = |places: &'static [&str]| places.iter().filter_map(|place| error.pointer(place));
    // A problem's `status` is no code, whatever it holds.
    let is_problem = shape.has(Slot::TypeUri);
    let codes = other(if is_problem { &["/code", "/type"] } else { &OTHER_CODES });
    let code =
        codes.filter_map(string).find(|code| code != "about:blank" && code != status.as_str());
    let message =
        string(slot(Slot::Message)).or_else(|| string(error)).or_else(|| other_message(error));
    ErrorItem {
        code: code.or_else(|| Some(error["code"].as_i64()?.to_string())),
        message: message.unwrap_or_else(|| status::phrase(status).to_owned()),
        param: string(slot(Slot::Param))
            .or_else(|| other(&OTHER_PARAMS).find_map(path))
            .or_else(|| path(slot(Slot::Param))),
        hint: string(slot(Slot::Hint)),
        details: slot(Slot::Details).clone(),
        lifted: Map::new(),
    }
}

fn other_message(error: &Value) -> Option<String> {
    OTHER_MESSAGES.iter().find_map(|name| string(&error[name]))
}

fn string(value: &Value) -> Option<String> {
    value.as_str().map(str::to_owned)
}

/// A string, or steps such as `["body", "lines", 0]`.
fn path(value: &Value) -> Option<String> {
    let step = |path: String, step: &Value| match step {
        Value::String(name) => Some(member(&path, name)),
        _ => Some(format!("{path}[{}]", step.as_u64()?)),
    };
    string(value).or_else(|| value.as_array()?.iter().take(128).try_fold(String::new(), step))
}

/// Takes a folded member out of `details`, and gives the details that it displaced their names back.
fn lift(item: &mut ErrorItem, name: &str) -> Option<String> {
    let text = string(&item.details[name])?;
    let mut details = std::mem::take(item.details.as_object_mut()?);
    item.lifted.extend(details.remove_entry(name));
    let restore = |(mut key, value): (String, Value)| {
        key.truncate(key.len() - usize::from(shadows(&key, name)));
        (key, value)
    };
    item.details =
        if details.is_empty() { Value::Null } else { details.into_iter().map(restore).collect() };
    Some(text)
}

/// The title of a page, or text that is neither markup nor broken JSON nor binary.
fn plain_message(text: &str) -> Option<String> {
    let lower = text.to_ascii_lowercase();
    let title = || {
        let start = lower.find("<title>")? + "<title>".len();
        Some(&text[start..start + lower[start..].find('<')?])
    };
    let message = if text.starts_with('<') { title()?.trim() } else { text };
    let is_binary = message.contains(|letter: char| letter.is_control() && !letter.is_whitespace());
    (!message.is_empty() && !message.starts_with('{') && !is_binary)
        .then(|| clip(message).into_owned())
}
