//! Adds an operation's errors to its responses.

use std::collections::BTreeMap;

use http::StatusCode;
use serde_json::{Value, json};

use super::{
    components::Components,
    json::{self, Object, Operation},
    notes::Notes,
    responses::{ERROR_CODES, by_status, response},
    schemas::References,
};
use crate::{
    contract::{Contract, export::names::pascal},
    error::{CodeEntry, Codes},
};

/// The error responses of one document.
pub(super) struct ErrorResponses<'a> {
    contract: &'a Contract,
    references: References,
    /// The reference to each response that was made so far, by what it was made of.
    shared: BTreeMap<String, Value>,
}

impl<'a> ErrorResponses<'a> {
    #[inline]
    pub(super) fn new(contract: &'a Contract, references: References) -> Self {
        Self { contract, references, shared: BTreeMap::new() }
    }

    #[inline]
    pub(super) fn complete(
        &mut self,
        operation: &mut Operation<'_>,
        notes: &Notes,
        components: &mut Components,
    ) {
        let contract = self.contract;
        let builtins = contract.builtins_of(operation, notes);
        let own = notes.errors.iter().flat_map(|error| error.codes.entries.iter().cloned());
        let mut codes = Codes::new();
        for entry in builtins.iter().map(|kind| contract.builtin_entry(*kind)).chain(own) {
            codes.add(entry);
        }
        let Some(responses) = operation.responses() else { return };
        let open: Vec<&CodeEntry> =
            codes.entries.iter().filter(|entry| entry.has_open_status).collect();
        if !open.is_empty() && !responses.contains_key("default") {
            let ours =
                self.share("Default", StatusCode::INTERNAL_SERVER_ERROR, &open, notes, components);
            responses.insert("default".to_owned(), ours);
        }
        for (status, mut group) in by_status(contract.0.style, &codes.entries) {
            group.extend(open.iter().filter(|entry| entry.status() != status));
            match responses.get_mut(status.as_str()).map(json::inline) {
                Some(Some(theirs)) => merge(theirs, self.response(status, &group)),
                Some(None) => {}
                None => {
                    let ours = self.share(status.as_str(), status, &group, notes, components);
                    responses.insert(status.as_str().to_owned(), ours);
                }
            }
        }
    }

    #[inline]
    fn response(&self, status: StatusCode, entries: &[&CodeEntry]) -> Value {
        let References { envelope, code } = &self.references;
        response(self.contract, status, entries, envelope, code)
    }

    /// A reference to the component that is this response. It is named for its status and its first own code.
    #[inline]
    fn share(
        &mut self,
        title: &str,
        status: StatusCode,
        entries: &[&CodeEntry],
        notes: &Notes,
        components: &mut Components,
    ) -> Value {
        let own = entries.iter().find(|entry| entry.own).map(|entry| pascal(entry.code()));
        let types = notes.errors.iter().filter(|_| own.is_some()).map(|error| error.key.as_str());
        // Built-in errors can share a code, and then its description tells which of them are meant.
        let codes = entries.iter().flat_map(|entry| [entry.code(), entry.description()]);
        let key = [title].into_iter().chain(types).chain(codes).collect::<Vec<&str>>().join("\0");
        if let Some(reference) = self.shared.get(&key) {
            return reference.clone();
        }
        let stem = format!("Error{title}{}", own.unwrap_or_default());
        let reference = components.add_response(&stem, self.response(status, entries));
        self.shared.insert(key, reference.clone());
        reference
    }
}

/// Adds errors to a response that the user wrote, or to the 200 that semantic errors share.
#[inline]
fn merge(theirs: &mut Object, mut ours: Value) {
    let texts = [theirs.get("description"), ours.get("description")];
    let texts: Vec<&str> = texts.into_iter().filter_map(|text| text?.as_str()).collect();
    theirs.insert("description".to_owned(), texts.join("\n\n").into());
    theirs.insert(ERROR_CODES.to_owned(), ours[ERROR_CODES].take());
    for (name, header) in ours["headers"].as_object_mut().into_iter().flatten() {
        json::add_header(theirs, name, header.take());
    }
    let Some(contents) = json::object_in(theirs, "content") else { return };
    for (content_type, content) in ours["content"].as_object_mut().into_iter().flatten() {
        match contents.get_mut(content_type).and_then(|own| own.get_mut("schema")) {
            Some(first) => *first = json!({"anyOf": [first.take(), content["schema"].take()]}),
            None => _ = contents.insert(content_type.clone(), content.take()),
        }
    }
}
