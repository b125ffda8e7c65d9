//! What a type leaves in an operation for [`Contract::openapi_json`](crate::Contract::openapi_json).
//!
//! utoipa asks a type for its responses and parameters with no contract at hand. So the type answers in the
//! default style, and adds an extension with a key of its own. A document is valid with those still in it,
//! and two types that share a status do not overwrite each other. What a key stands for is kept here, since
//! types do not fit in a document.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, PoisonError},
};

use serde_json::Value;

use super::{json::Operation, pages::ListInput, responses::ERROR_CODES};
use crate::error::{Codes, typing::TypeSchema};

/// Begins each key. Among responses the key is the name of an extension.
pub(super) const PREFIX: &str = "x-api-envelope-";
/// The extension of a parameter whose value is the key of its list.
pub(super) const OF_LIST: &str = "x-api-envelope-list";

/// One for each type, by its key.
pub(super) static KEPT: Mutex<BTreeMap<String, Note>> = Mutex::new(BTreeMap::new());

#[derive(Clone)]
#[cfg_attr(not(feature = "_utoipa"), allow(dead_code))]
pub(super) enum Note {
    Errors(Arc<ErrorType>),
    Success(Arc<SuccessType>),
    List(ListInput),
}

pub(super) struct ErrorType {
    pub(super) key: String,
    pub(super) type_name: &'static str,
    pub(super) codes: Codes,
}

/// A `Success` or a `Page`, which is the 200.
pub(super) struct SuccessType {
    /// That of the value, or of an item of the page.
    pub(super) value: TypeSchema,
    /// If it is a page: whether that can have a total.
    pub(super) can_have_total: Option<bool>,
    /// The schema as it went into the document. Any other that stands there is the user's.
    pub(super) written: Value,
}

/// What all types say of one operation.
#[derive(Default)]
pub(super) struct Notes {
    pub(super) errors: Vec<Arc<ErrorType>>,
    pub(super) successes: Vec<Arc<SuccessType>>,
    pub(super) list: Option<ListInput>,
}

/// Removes the keys from an operation's responses, and with them the errors that were written in the default
/// style. The keys of parameters stay until those are written again.
#[inline]
pub(super) fn take(operation: &mut Operation<'_>) -> Notes {
    let marked = operation.parameters().into_iter().flatten();
    let mut keys: Vec<String> =
        marked.filter_map(|parameter| parameter[OF_LIST].as_str().map(str::to_owned)).collect();
    if let Some(responses) = operation.responses() {
        keys.extend(responses.keys().filter(|key| key.starts_with(PREFIX)).cloned());
        responses.retain(|key, _| !key.starts_with(PREFIX));
    }
    let kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    let found: Option<Vec<Note>> = keys.iter().map(|key| kept.get(key).cloned()).collect();
    drop(kept);
    let mut notes = Notes::default();
    let Some(found) = found else {
        tracing::warn!(
            target: "api_envelope", parent: None, path = operation.path,
            "another process made this operation, so its own errors and its page keep the default style; \
             complete a document of utoipa's in the process that makes it"
        );
        return notes;
    };
    for note in found {
        match note {
            Note::Errors(error) => notes.errors.push(error),
            Note::Success(success) => notes.successes.push(success),
            Note::List(list) => notes.list = notes.list.or(Some(list)),
        }
    }
    if let Some(responses) = operation.responses().filter(|_| !notes.errors.is_empty()) {
        responses.retain(|_, response| response.get(ERROR_CODES).is_none());
    }
    notes
}
