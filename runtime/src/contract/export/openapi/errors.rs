//! Adds an operation's errors to its responses.

use std::collections::BTreeMap;

use http::StatusCode;
use serde_json::{Value, json};

use super::{
    components::Components,
    json::{self, Object, Operation},
    notes::{Notes, PREFIX},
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

/// Where a shared response stands in an operation.
#[derive(Clone, Copy)]
struct Place<'a> {
    title: &'a str,
    status: StatusCode,
    /// The content of the user's response for a range that has this status, or null.
    wider: &'a Value,
}

/// Whether an earlier call has given an operation its errors.
#[inline]
pub(super) fn is_complete(operation: &Operation<'_>, components: &Components) -> bool {
    let responses =
        || operation.members.get("responses").and_then(Value::as_object).into_iter().flatten();
    // The description of each of this crate's responses has a table of its codes.
    let is_ours = |response: &Value| {
        response[ERROR_CODES].is_array()
            && response["description"].as_str().is_some_and(|it| it.contains("| Code |"))
    };
    responses().all(|(status, _)| !status.starts_with(PREFIX))
        && responses().any(|(_, response)| is_ours(components.resolve_response(response)))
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
        // A status hides the range that it is in, so it must allow the bodies that the user gave the range.
        let [success, client, server] = ["2XX", "4XX", "5XX"].map(|range| {
            let wider = responses.get(range).or(responses.get("default"));
            wider
                .map(|response| components.resolve_response(response)["content"].clone())
                .unwrap_or_default()
        });
        if !open.is_empty() && !responses.contains_key("default") {
            let place = Place {
                title: "Default",
                status: StatusCode::INTERNAL_SERVER_ERROR,
                wider: &Value::Null,
            };
            responses.insert("default".to_owned(), self.share(place, &open, notes, components));
        }
        for (status, mut group) in by_status(contract.0.style, &codes.entries) {
            group.extend(open.iter().filter(|entry| entry.status() != status));
            match responses.get_mut(status.as_str()).map(json::inline) {
                Some(Some(theirs)) => merge(theirs, self.response(status, &group)),
                Some(None) => {}
                None => {
                    let wider = match status.as_u16() {
                        ..400 => &success,
                        400..500 => &client,
                        _ => &server,
                    };
                    let place = Place { title: status.as_str(), status, wider };
                    responses.insert(
                        status.as_str().to_owned(),
                        self.share(place, &group, notes, components),
                    );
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
        Place { title, status, wider }: Place<'_>,
        entries: &[&CodeEntry],
        notes: &Notes,
        components: &mut Components,
    ) -> Value {
        let wider_text = wider.to_string();
        let own = entries.iter().find(|entry| entry.own).map(|entry| pascal(entry.code()));
        let types = notes.errors.iter().filter(|_| own.is_some()).map(|error| error.key.as_str());
        // Built-in errors can share a code, and then its description tells which of them are meant.
        let codes = entries.iter().flat_map(|entry| [entry.code(), entry.description()]);
        let key = [title, &wider_text]
            .into_iter()
            .chain(types)
            .chain(codes)
            .collect::<Vec<&str>>()
            .join("\0");
        if let Some(reference) = self.shared.get(&key) {
            return reference.clone();
        }
        let stem = format!("Error{title}{}", own.unwrap_or_default());
        let mut response = self.response(status, entries);
        if wider.is_object() {
            let mut both = Object::from_iter([("content".to_owned(), wider.clone())]);
            merge(&mut both, response);
            response = both.into();
        }
        let reference = components.add_response(&stem, response);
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
        match contents.get_mut(content_type).and_then(json::inline) {
            Some(own) => {
                let first = own.entry("schema").or_insert(json!({}));
                *first = json!({"anyOf": [first.take(), content["schema"].take()]});
            }
            None => _ = contents.entry(content_type).or_insert(content.take()),
        }
    }
}
