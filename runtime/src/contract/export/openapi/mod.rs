//! Puts a contract into an OpenAPI document. All of the work is on JSON, and the features for utoipa only
//! convert.

mod builtins;
mod components;
mod errors;
pub(crate) mod json;
mod known_types;
pub(crate) mod notes;
pub(crate) mod pages;
#[cfg(feature = "_utoipa")]
pub(crate) mod placeholders;
mod references;
pub(crate) mod responses;
mod schemas;
mod spelling;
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
    /// A second call completes only the operations that were added since the first. A value that is no such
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
        let had_catalog = document[CATALOG].is_object();
        document[CATALOG] = json!(self.catalog());
        let mut components = Components::take_from(&mut document);
        let mut operations: Vec<(Operation<'_>, Notes)> = Vec::new();
        for mut operation in json::operations(&mut document) {
            if !errors::is_complete(&operation, &components) {
                let notes = notes::take(&mut operation);
                operations.push((operation, notes));
            }
        }
        if had_catalog && operations.is_empty() {
            components.put_into(&mut document);
            return document;
        }
        let all = self.with_named_errors(operations.iter().map(|(_, notes)| notes));
        let successes = operations.iter().flat_map(|(_, notes)| &notes.successes);
        successes.for_each(|success| components.known.add(&success.value));
        let details = all.iter().flat_map(|entry| entry.typing().schemas.values());
        details.for_each(|schema_of| components.known.add(&schema_of()));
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
