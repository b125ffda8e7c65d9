//! Reads what a request holds, and says exactly what is wrong with it.

mod declared;
mod fault;
mod fit;
pub(crate) mod idempotency_key;
#[cfg(any(feature = "actix", feature = "axum", feature = "mcp"))]
pub(crate) mod json;
#[cfg(any(feature = "actix", feature = "axum"))]
pub(crate) mod media;
pub(crate) mod number;
#[cfg(any(feature = "actix", feature = "axum"))]
pub(crate) mod path;
pub(crate) mod query;
mod tree;
pub(crate) mod wording;

#[cfg(feature = "validator")]
pub(crate) use self::declared::Step;
pub(crate) use self::{
    declared::declared,
    fault::{Fault, clip, member},
};

/// Whether a content type is `application/json` or `application/…+json`.
pub(crate) fn is_json(content_type: &str) -> bool {
    let essence = content_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
    essence
        .strip_prefix("application/")
        .is_some_and(|subtype| subtype == "json" || subtype.ends_with("+json"))
}
