//! The responses and parameters that a type gives utoipa, in the default style. Each leaves a
//! [note](super::notes), from which a contract writes it again.

use std::{
    any::type_name,
    sync::{Arc, PoisonError},
};

use serde_json::{Value, json};
use twox_hash::XxHash3_64;

use super::{
    json::Object,
    notes::{ErrorType, KEPT, Note, OF_LIST, PREFIX, SuccessType},
    pages::{self, ListInput},
    references::reference,
    responses,
};
use crate::{
    contract::Contract,
    envelope::headers::JSON,
    error::{ApiError, Codes, typing::TypeSchema},
    page::{PageStyle, request::spec::Spec},
};

pub(crate) use super::successes::SUCCESS;

/// Two types in two blocks of one function can have one name, so what they say is a part of the key.
fn key_of(type_name: &str, content: &str) -> String {
    let seed = XxHash3_64::oneshot(type_name.as_bytes());
    format!("{PREFIX}{:x}", XxHash3_64::oneshot_with_seed(seed, content.as_bytes()))
}

fn keep(key: &str, note: Note) {
    KEPT.lock().unwrap_or_else(PoisonError::into_inner).insert(key.to_owned(), note);
}

fn with_note(mut responses: Object, key: String, note: Note) -> Object {
    keep(&key, note);
    responses.insert(key, json!({"description": "For `Contract::openapi`."}));
    responses
}

/// The responses of an error type, by their status.
pub(crate) fn errors<E: ApiError>() -> Object {
    errors_of(type_name::<E>(), Codes::of::<E>())
}

fn errors_of(type_name: &'static str, codes: Codes) -> Object {
    let (contract, code) = (Contract::default(), json!({"type": "string"}));
    let style = contract.0.style;
    let envelope = style.schema(style.body(), &code, &|_| None);
    let mut all = Object::new();
    for (status, group) in responses::by_status(style, &codes.entries) {
        let response = responses::response(&contract, status, &group, &envelope, &code);
        all.insert(status.as_str().to_owned(), response);
    }
    let key = key_of(type_name, &format!("{} {}", json!(codes.entries), codes.builtins.len()));
    with_note(all, key.clone(), Note::Errors(Arc::new(ErrorType { key, type_name, codes })))
}

/// What is known of a page where its 200 is written.
#[derive(Clone, Copy)]
pub(crate) struct PageFacts {
    /// `None` where the user wrote `Page<T>`.
    pub(crate) spec: Option<&'static Spec>,
    pub(crate) can_have_total: bool,
}

/// The 200 that is this value, or a page of it. `stored` gives a schema as the document will hold it.
pub(crate) fn success(
    value: TypeSchema,
    page: Option<PageFacts>,
    stored: fn(&Value) -> Value,
) -> Object {
    let own = match &value.name {
        Some(name) => reference(name),
        None => value.schema.clone(),
    };
    let mut headers = json!({"x-request-id": responses::request_id_header()});
    let (description, schema) = match page {
        Some(PageFacts { spec, can_have_total }) => {
            let meaning = "The neighbouring pages, as in RFC 8288.";
            headers["link"] = responses::header(meaning, json!({"type": "string"}));
            ("One page.", pages::page(&PageStyle::default(), &own, spec, can_have_total))
        }
        None => ("OK", own),
    };
    let (written, can_have_total) = (stored(&schema), page.map(|page| page.can_have_total));
    let key = key_of(value.type_name, &json!([written, value.schema, value.parts]).to_string());
    let response = json!({"description": description, "headers": headers, "content": {JSON: {"schema": schema}}});
    let note = Note::Success(Arc::new(SuccessType { value, can_have_total, written }));
    with_note(Object::from_iter([("200".to_owned(), response)]), key, note)
}

/// The limit, the cursor and the sort of a list.
pub(crate) fn parameters(spec: &'static Spec, is_in_body: bool) -> Vec<Value> {
    let key = key_of(spec.handler, &format!("{spec:?} {is_in_body}"));
    keep(&key, Note::List(ListInput { spec, is_in_body }));
    let mut all = pages::parameters(&PageStyle::default(), spec);
    all.iter_mut().for_each(|parameter| parameter[OF_LIST] = key.as_str().into());
    all
}
