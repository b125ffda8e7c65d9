//! What a type leaves in an operation's responses for `Contract::openapi`.
//!
//! Each is an empty extension with a key of its own, so a document is valid with them still in it, and
//! two types that share a status do not overwrite each other. What it stands for is kept here, since
//! types and schemas do not fit in a document.

use std::{
    any::type_name,
    collections::BTreeMap,
    sync::{Mutex, PoisonError},
};

use twox_hash::XxHash3_64;
use utoipa::openapi::{RefOr, Response, Schema};

use super::pages::Listed;
use crate::error::CodeEntry;

pub(super) type Responses = BTreeMap<String, RefOr<Response>>;
pub(super) type Schemas = Vec<(String, RefOr<Schema>)>;

const PREFIX: &str = "x-api-envelope-";

/// One for each type, by its key.
static NOTES: Mutex<BTreeMap<String, Notes>> = Mutex::new(BTreeMap::new());

/// What one type says of an operation, or what all do.
#[derive(Clone, Default)]
pub(super) struct Notes {
    pub(super) entries: Vec<CodeEntry>,
    /// Whether the 200 is a `Success` or a `Page`, which a style may wrap.
    pub(super) has_success: bool,
    /// The components that it refers to.
    pub(super) schemas: Schemas,
    /// If it is a `Page`.
    pub(super) list: Option<Listed>,
}

pub(super) fn add<T: ?Sized>(responses: &mut Responses, notes: Notes) {
    let key = format!("{PREFIX}{:x}", XxHash3_64::oneshot(type_name::<T>().as_bytes()));
    responses.insert(key.clone(), Response::new("For `Contract::openapi`.").into());
    NOTES.lock().unwrap_or_else(PoisonError::into_inner).insert(key, notes);
}

/// Removes the notes.
pub(super) fn take(responses: &mut Responses) -> Notes {
    let (mut all, known) = (Notes::default(), NOTES.lock().unwrap_or_else(PoisonError::into_inner));
    let keys: Vec<String> =
        responses.keys().filter(|key| key.starts_with(PREFIX)).cloned().collect();
    for key in keys {
        responses.remove(&key);
        let Notes { entries, has_success, schemas, list } =
            known.get(&key).cloned().unwrap_or_default();
        all.entries.extend(entries);
        all.has_success |= has_success;
        all.schemas.extend(schemas);
        all.list = all.list.or(list);
    }
    all
}
