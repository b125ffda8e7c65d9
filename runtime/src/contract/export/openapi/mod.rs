//! Puts a contract into an OpenAPI document. All of the work is on JSON, and the features for utoipa only
//! convert.

mod builtins;
mod components;
mod errors;
pub(crate) mod json;
pub(crate) mod notes;
pub(crate) mod pages;
#[cfg(feature = "_utoipa")]
pub(crate) mod placeholders;
pub(crate) mod responses;
mod schemas;
mod successes;

use std::collections::BTreeSet;

use serde_json::{Value, json};

use self::{components::Components, errors::ErrorResponses, json::Operation, notes::Notes};
use crate::{
    contract::Contract,
    error::{CodeEntry, Codes, find_entry},
};

/// The extension of a document that has the catalog.
const CATALOG: &str = "x-error-catalog";

/// How many codes a warning names.
const MAX_NAMED: usize = 8;

impl Contract {
    /// Completes an OpenAPI document of version 3.0 or later, from aide, from dropshot or written by hand.
    /// Each operation gets the built-in errors that it can send, in this contract's style. The document gets
    /// the schemas `ErrorCode`, `ErrorEnvelope` and those of each code's details, and the catalog under
    /// `x-error-catalog`.
    ///
    /// Call it once the document has all of its paths. A second call changes nothing. A value that is no such
    /// document comes back as it is, and a warning says why.
    ///
    /// ```
    /// use api_envelope::Contract;
    /// use serde_json::json;
    ///
    /// let document = Contract::default().openapi_json(json!({
    ///     "openapi": "3.1.0",
    ///     "info": {"title": "Shop", "version": "1"},
    ///     "paths": {"/apps": {"get": {"responses": {"200": {"description": "The apps."}}}}},
    /// }));
    /// let responses = &document["paths"]["/apps"]["get"]["responses"];
    /// assert_eq!(responses["500"]["$ref"], "#/components/responses/Error500");
    /// assert!(responses["415"].is_null());
    /// ```
    #[inline]
    #[must_use]
    pub fn openapi_json(&self, mut document: Value) -> Value {
        if let Some(cause) = json::flaw(&document) {
            tracing::warn!(
                target: "api_envelope", parent: None, cause,
                "the contract adds nothing to this value, because it is no OpenAPI 3 document"
            );
            return document;
        }
        let is_complete = document.get(CATALOG).is_some();
        document[CATALOG] = json!(self.catalog());
        if is_complete {
            return document;
        }
        let mut components = Components::take_from(&mut document);
        let mut operations: Vec<(Operation<'_>, Notes)> = Vec::new();
        for mut operation in json::operations(&mut document) {
            let notes = notes::take(&mut operation);
            notes.successes.iter().for_each(|success| components.introduce(&success.value));
            operations.push((operation, notes));
        }
        let all = self.with_named_errors(operations.iter().map(|(_, notes)| notes));
        // The user's own schemas have the first claim to a name.
        for (operation, notes) in &mut operations {
            self.complete_successes(operation, notes, &mut components);
        }
        components.schemas.values_mut().for_each(|schema| self.style_success(schema));
        let references = schemas::add_all(self.0.style, &all, &mut components);
        let mut responses = ErrorResponses::new(self, references);
        for (operation, notes) in &mut operations {
            responses.complete(operation, notes, &mut components);
        }
        components.put_into(&mut document);
        document
    }

    /// The contract's codes, and those of each error type that an operation names.
    #[inline]
    fn with_named_errors<'a>(&self, all_notes: impl Iterator<Item = &'a Notes>) -> Vec<CodeEntry> {
        let mut all: Codes = self.codes();
        let mut seen: BTreeSet<&str> = BTreeSet::new();
        let types = all_notes.flat_map(|notes| &notes.errors);
        let types: Vec<_> = types.filter(|error| seen.insert(&error.key)).collect();
        for error in &types {
            let is_guarded = |entry: &&CodeEntry| {
                let known = find_entry(&all.entries, entry.code()).map(|at| &all.entries[at]);
                known.is_ok_and(|known| known.covers(entry))
            };
            let strays = error.codes.entries.iter().filter(|entry| !is_guarded(entry));
            let codes: Vec<&str> = strays.map(CodeEntry::code).take(MAX_NAMED).collect();
            if !codes.is_empty() {
                tracing::warn!(
                    target: "api_envelope", parent: None, error_type = error.type_name, codes = codes.join(", "),
                    "an operation names this error type and the contract does not, so OpenAPI publishes codes \
                     that no lock file guards; name the type in `contract.errors::<E>()`"
                );
            }
        }
        for entry in types.iter().flat_map(|error| &error.codes.entries) {
            all.add(entry.clone());
        }
        all.entries
    }
}
