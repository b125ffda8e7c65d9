//! Puts a contract into an OpenAPI document.

use std::mem;

use http::StatusCode;
use serde_json::json;
use utoipa::openapi::{
    Components, Content, Object, OpenApi, PathItem, Ref, RefOr, Response, Schema, path::Operation,
    schema::AnyOfBuilder,
};

use super::{
    notes, pages,
    responses::{ERROR_CODES, by_status, code_schema, response, sent_name},
    typed,
};
use crate::{Builtin, CodeEntry, Codes, Contract, envelope::schema::flagged_success};

/// The extension of a document that has the catalog.
const CATALOG: &str = "x-error-catalog";

impl Contract {
    /// Completes an OpenAPI document. Each operation gets the built-in errors, and its errors and
    /// successes take this contract's style. The document gets the schemas `ErrorCode` and
    /// `ErrorEnvelope`, and the catalog under `x-error-catalog`.
    ///
    /// Call it once the document has all of its paths. A second call changes nothing.
    ///
    /// ```
    /// use api_envelope::{ApiError, Contract, Style, Success};
    /// use utoipa::OpenApi;
    ///
    /// #[derive(Debug, ApiError)]
    /// #[api_error(standalone, status = 402, message = "Pay first.")]
    /// struct Unpaid;
    ///
    /// #[utoipa::path(get, path = "/balance", responses(Success<i64>, Unpaid))]
    /// async fn balance() -> Result<Success<i64>, Unpaid> {
    ///     Ok(Success(0))
    /// }
    ///
    /// #[derive(OpenApi)]
    /// #[openapi(paths(balance))]
    /// struct Api;
    ///
    /// let document = Contract::new(Style::Problem).errors::<Unpaid>().openapi(Api::openapi());
    /// assert!(document.to_json().unwrap().contains("application/problem+json"));
    /// ```
    #[must_use]
    pub fn openapi(&self, mut document: OpenApi) -> OpenApi {
        let catalog = self.catalog();
        if document
            .extensions
            .get_or_insert_default()
            .insert(CATALOG.to_owned(), json!(catalog))
            .is_some()
        {
            return document;
        }
        let components = document.components.get_or_insert_default();
        let mut all = Codes::new();
        for operation in document.paths.paths.values_mut().flat_map(operations) {
            self.complete(operation, components, &mut all);
        }
        // An operation can name an error type that the contract does not.
        let unlisted = all.entries.values().filter(|entry| catalog.get(entry.code()).is_none());
        let codes: Schema = typed(code_schema(catalog.entries().iter().chain(unlisted)));
        let envelope: Schema = typed(self.0.style.schema(&any_code(), &any_code()));
        for (name, schema) in [("ErrorCode", codes), ("ErrorEnvelope", envelope)] {
            components.schemas.entry(name.to_owned()).or_insert(schema.into());
        }
        document
    }

    fn complete(&self, operation: &mut Operation, components: &mut Components, all: &mut Codes) {
        let notes = notes::take(&mut operation.responses.responses);
        let mut wrapper = self.0.style;
        if let Some((list, item)) = &notes.list {
            pages::restyle(operation, components, &self.0.pages, list, item);
            wrapper = wrapper.around_pages(&self.0.pages);
        }
        let responses = &mut operation.responses.responses;
        for (name, schema) in notes.schemas {
            components.schemas.entry(name).or_insert(schema);
        }
        responses.retain(|_, response| !is_ours(response));
        if let Some(RefOr::T(success)) = responses.get_mut("200").filter(|_| notes.has_success) {
            success.headers = mem::take(&mut success.headers)
                .into_iter()
                .filter_map(|(name, header)| Some((sent_name(self, &name)?, header)))
                .collect();
        }
        if let Some(RefOr::T(success)) =
            responses.get_mut("200").filter(|_| notes.has_success && wrapper.has_ok_flag())
        {
            success.content.values_mut().filter_map(schema_in).for_each(wrap);
        }

        let mut codes = Codes::new();
        for &kind in Builtin::ALL {
            codes.add(self.builtin_entry(kind));
        }
        for entry in &notes.entries {
            codes.add(entry.clone());
            all.add(entry.clone());
        }
        let entries: Vec<CodeEntry> = codes.entries.into_values().collect();
        let open: Vec<&CodeEntry> = entries.iter().filter(|entry| entry.has_open_status).collect();
        if !open.is_empty() {
            let ours = response(self, StatusCode::INTERNAL_SERVER_ERROR, &open, &any_code());
            responses.entry("default".to_owned()).or_insert(ours.into());
        }
        for (status, mut group) in by_status(self.0.style, &entries) {
            group.extend(open.iter().filter(|entry| entry.status() != status));
            let ours = || response(self, status, &group, &any_code());
            let is_stock = group.iter().all(|entry| entry.is_builtin())
                && notes.entries.iter().all(|own| own.status() != status);
            match responses.get_mut(status.as_str()) {
                Some(RefOr::T(theirs)) => merge(theirs, ours()),
                Some(RefOr::Ref(_)) => {}
                None if is_stock => {
                    components
                        .responses
                        .entry(component_name(status))
                        .or_insert_with(|| ours().into());
                    responses.insert(
                        status.as_str().to_owned(),
                        Ref::from_response_name(component_name(status)).into(),
                    );
                }
                None => drop(responses.insert(status.as_str().to_owned(), ours().into())),
            }
        }
    }
}

fn any_code() -> serde_json::Value {
    json!({"$ref": "#/components/schemas/ErrorCode"})
}

fn component_name(status: StatusCode) -> String {
    format!("Error{}", status.as_str())
}

fn operations(item: &mut PathItem) -> impl Iterator<Item = &mut Operation> {
    let PathItem {
        get,
        put,
        post,
        delete,
        options,
        head,
        patch,
        trace,
        query,
        additional_operations,
        ..
    } = item;
    [get, put, post, delete, options, head, patch, trace, query]
        .into_iter()
        .flatten()
        .chain(additional_operations.values_mut())
}

fn is_ours(response: &RefOr<Response>) -> bool {
    matches!(response, RefOr::T(Response { extensions: Some(extensions), .. }) if extensions.contains_key(ERROR_CODES))
}

pub(super) fn schema_in(content: &mut RefOr<Content>) -> Option<&mut RefOr<Schema>> {
    match content {
        RefOr::T(content) => content.schema.as_mut(),
        RefOr::Ref(_) => None,
    }
}

/// Puts a schema under `data`.
fn wrap(schema: &mut RefOr<Schema>) {
    let mut wrapper: Object = typed(flagged_success());
    wrapper.properties.insert("data".to_owned(), mem::take(schema));
    *schema = wrapper.into();
}

/// Adds errors to a response that the user wrote, or to the 200 that semantic errors share.
fn merge(theirs: &mut Response, ours: Response) {
    theirs.description = format!("{}\n\n{}", theirs.description, ours.description);
    for (name, header) in ours.headers {
        theirs.headers.entry(name).or_insert(header);
    }
    for (content_type, mut content) in ours.content {
        match (theirs.content.get_mut(&content_type).and_then(schema_in), schema_in(&mut content)) {
            (Some(first), Some(second)) => {
                *first = Schema::AnyOf(
                    AnyOfBuilder::new().item(mem::take(first)).item(mem::take(second)).build(),
                )
                .into();
            }
            _ => drop(theirs.content.insert(content_type, content)),
        }
    }
    theirs.extensions.get_or_insert_default().merge(ours.extensions.unwrap_or_default());
}
