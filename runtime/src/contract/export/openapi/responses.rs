//! The OpenAPI responses of a set of codes.

use std::collections::BTreeMap;

use http::StatusCode;
use serde_json::{Map, Value, json};

use crate::{
    contract::{
        Contract,
        export::{markdown, narrow},
    },
    envelope::Style,
    error::{CodeEntry, Retry, status},
};

/// The extension that lists a response's codes, and tells that this crate wrote it.
pub(super) const ERROR_CODES: &str = "x-error-codes";

/// The entries by their status on the wire.
#[inline]
pub(super) fn by_status(
    style: Style,
    entries: &[CodeEntry],
) -> BTreeMap<StatusCode, Vec<&CodeEntry>> {
    let mut groups: BTreeMap<StatusCode, Vec<&CodeEntry>> = BTreeMap::new();
    for entry in entries {
        groups
            .entry(style.wire_status(entry.status(), entry.is_semantic()))
            .or_default()
            .push(entry);
    }
    groups
}

/// The response that has these entries. `envelope` and `code` are the schemas of its body and of a code.
#[inline]
pub(super) fn response(
    contract: &Contract,
    status: StatusCode,
    entries: &[&CodeEntry],
    envelope: &Value,
    code: &Value,
) -> Value {
    let style = contract.0.style;
    let example = |entry: &&CodeEntry| {
        let value: Value = contract.example(entry).parse().unwrap_or_default();
        (entry.code().to_owned(), json!({"summary": entry.code(), "value": value}))
    };
    let listed = |entry: &&CodeEntry| {
        let code = Some(entry.code()).filter(|_| narrow::is_sent(style.body(), entry));
        json!({"code": code, "retry": entry.retry().as_str()})
    };
    json!({
        "description": format!("{}\n\n{}", status::phrase(status), markdown::table(entries.iter().copied())),
        "headers": headers(contract, status, entries, code),
        "content": {
            String::from_utf8_lossy(style.content_type().as_bytes()): {
                "schema": envelope,
                "examples": entries.iter().map(example).collect::<Map<String, Value>>(),
            },
        },
        ERROR_CODES: entries.iter().map(listed).collect::<Value>(),
    })
}

#[inline]
pub(crate) fn header(description: &str, schema: Value) -> Value {
    json!({"description": description, "schema": schema})
}

#[inline]
pub(super) fn request_id_header() -> Value {
    header("The id of the request.", json!({"type": "string"}))
}

/// The name under which a contract sends a header, if it does.
#[inline]
pub(super) fn sent_name(contract: &Contract, name: &str) -> Option<String> {
    name.parse()
        .map_or(Some(name.to_owned()), |name| Some(contract.0.headers.sent(name)?.to_string()))
}

#[inline]
fn headers(contract: &Contract, status: StatusCode, entries: &[&CodeEntry], code: &Value) -> Value {
    let text = || json!({"type": "string"});
    let mut headers = json!({
        "x-request-id": request_id_header(),
        "x-should-retry": header("Whether the error is transient.", json!({"type": "string", "enum": ["true", "false"]})),
    });
    for entry in entries {
        for name in entry.headers() {
            headers[name] = header("Set by some of these errors.", text());
        }
        if entry.retry() != Retry::implied(status, entry.retry() == Retry::Transient) {
            let classes = json!({"type": "string", "enum": Retry::ALL.map(Retry::as_str)});
            headers["x-retry-class"] =
                header("The retry class, where the status would suggest another.", classes);
        }
    }
    if headers.get("retry-after").is_some()
        || entries.iter().any(|entry| entry.retry() == Retry::Transient)
    {
        headers["retry-after"] =
            header("How many seconds to wait, where that is known.", json!({"type": "integer"}));
    }
    if contract.0.style.code_in_header() {
        headers["x-error-code"] = header("The stable code of the error.", code.clone());
    }
    if contract.0.languages.is_some() {
        headers["content-language"] =
            header("The language of the message, as chosen by `Accept-Language`.", text());
    }
    match status {
        StatusCode::UNAUTHORIZED => {
            headers["www-authenticate"] = header("How to authenticate.", text())
        }
        StatusCode::METHOD_NOT_ALLOWED => {
            headers["allow"] = header("The methods that the address takes.", text())
        }
        _ => {}
    }
    let all = headers.as_object().into_iter().flatten();
    all.filter_map(|(name, header)| Some((sent_name(contract, name)?, header.clone()))).collect()
}
