//! The names of statuses.

use http::StatusCode;

/// The status's phrase in RFC 9110, or the name of its class where it has none.
pub(crate) fn phrase(status: StatusCode) -> &'static str {
    match (status.as_u16(), status.canonical_reason()) {
        // The `http` crate has the phrases that these two had before RFC 9110.
        (413, _) => "Content Too Large",
        (422, _) => "Unprocessable Content",
        (_, Some(reason)) => reason,
        (500.., None) => "Server Error",
        (_, None) => "Client Error",
    }
}

/// The phrase in snake case, byte by byte.
pub(crate) fn name_bytes(status: StatusCode) -> impl Iterator<Item = u8> {
    phrase(status).bytes().filter_map(|byte| match byte {
        b' ' | b'-' => Some(b'_'),
        b'\'' => None,
        _ => Some(byte.to_ascii_lowercase()),
    })
}

/// The phrase in snake case, such as `not_found`.
pub(crate) fn name(status: StatusCode) -> String {
    name_bytes(status).map(char::from).collect()
}

/// Whether `code` only repeats the status's name, in any letter case.
pub(crate) fn is_name(status: StatusCode, code: &str) -> bool {
    name_bytes(status).eq(code.bytes().map(|byte| byte.to_ascii_lowercase()))
}

/// Whether the status is 400 to 599.
pub(crate) fn is_error(status: StatusCode) -> bool {
    status.is_client_error() || status.is_server_error()
}
