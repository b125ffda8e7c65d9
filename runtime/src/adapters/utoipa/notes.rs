//! What a type leaves in an operation's responses for `Contract::openapi`.
//!
//! Each note is an extension with a key of its own, so a document is valid with the notes still in
//! it, and two types that share a status do not overwrite each other.

use std::{any::type_name, collections::BTreeMap};

use http::StatusCode;
use serde_json::{Value, json};
use twox_hash::XxHash3_64;
use utoipa::openapi::{Content, RefOr, Response, Schema};

use super::typed;
use crate::{CodeEntry, Retry};

pub(super) type Responses = BTreeMap<String, RefOr<Response>>;
pub(super) type Schemas = Vec<(String, RefOr<Schema>)>;

const PREFIX: &str = "x-api-envelope-";
const CODES: &str = "x-codes";
const LIST: &str = "x-list";

/// What all notes of one operation say.
#[derive(Default)]
pub(super) struct Notes {
    pub(super) entries: Vec<CodeEntry>,
    /// Whether the 200 is a `Success` or a `Page`, which a style may wrap.
    pub(super) has_success: bool,
    /// The components that it refers to.
    pub(super) schemas: Schemas,
    /// If the 200 is a `Page`: its list, and the schema of an item.
    pub(super) list: Option<(Value, RefOr<Schema>)>,
}

fn add<T: ?Sized>(responses: &mut Responses, note: Response) {
    let key = format!("{PREFIX}{:x}", XxHash3_64::oneshot(type_name::<T>().as_bytes()));
    responses.insert(key, note.into());
}

pub(super) fn add_errors<E: ?Sized>(responses: &mut Responses, entries: &[CodeEntry]) {
    add::<E>(responses, typed(json!({CODES: entries})));
}

pub(super) fn add_success<T: ?Sized>(responses: &mut Responses, schemas: Schemas) {
    let mut note = Response::new("success");
    note.content.extend(
        schemas.into_iter().map(|(name, schema)| (name, Content::new(Some(schema)).into())),
    );
    add::<T>(responses, note);
}

pub(super) fn add_list<T: ?Sized>(responses: &mut Responses, list: Value, item: RefOr<Schema>) {
    let mut note: Response = typed(json!({"description": "list", LIST: list}));
    note.content.insert(LIST.to_owned(), Content::new(Some(item)).into());
    add::<T>(responses, note);
}

/// Removes the notes.
pub(super) fn take(responses: &mut Responses) -> Notes {
    let mut notes = Notes::default();
    for (_, note) in responses.extract_if(.., |key, _| key.starts_with(PREFIX)) {
        let RefOr::T(note) = note else { continue };
        match note.extensions.as_ref().and_then(|extensions| extensions.get(CODES)?.as_array()) {
            Some(entries) => notes.entries.extend(entries.iter().filter_map(entry)),
            None => notes.has_success = true,
        }
        let list = note.extensions.as_ref().and_then(|extensions| extensions.get(LIST));
        for (name, content) in note.content {
            let RefOr::T(Content { schema: Some(schema), .. }) = content else { continue };
            match list {
                Some(list) => notes.list = Some((list.clone(), schema)),
                None => notes.schemas.push((name, schema)),
            }
        }
    }
    notes
}

/// The reverse of `CodeEntry`'s `Serialize`.
fn entry(json: &Value) -> Option<CodeEntry> {
    let status = StatusCode::from_u16(json["status"].as_u64()?.try_into().ok()?).ok()?;
    let mut entry = CodeEntry::new(json["code"].as_str()?, status)
        .with_retry(Retry::from_name(json["retry"].as_str()?)?)
        .with_description(json["description"].as_str()?)
        .with_semantic(json["semantic"].as_bool()?);
    let names = |list: &str| json[list].as_array().into_iter().flatten().filter_map(Value::as_str);
    (entry.has_open_code, entry.has_open_status) =
        (names("open").any(|part| part == "code"), names("open").any(|part| part == "status"));
    let meta = json["meta"].as_array().into_iter().flatten();
    let entry = meta
        .fold(entry, |entry, pair| entry.with_meta(pair[0].as_str().unwrap_or_default(), &pair[1]));
    Some(
        names("headers")
            .fold(names("details").fold(entry, CodeEntry::with_detail), CodeEntry::with_header),
    )
}
