//! Puts a contract into an OpenAPI document.

use std::mem;

use http::{Method, StatusCode};
use serde_json::json;
use utoipa::openapi::{
    Components, Content, Object, OpenApi, PathItem, Ref, RefOr, Response, Schema, path::Operation,
    schema::AnyOfBuilder,
};

use super::{
    impls::SUCCESS,
    notes::{self, Notes},
    responses::{ERROR_CODES, by_status, request_id_header, response, sent_name},
    schemas::{self, References},
    typed,
};
use crate::{
    contract::Contract,
    envelope::{headers::REQUEST_ID, schema::flagged_success},
    error::{Builtin, CodeEntry, Codes},
    input::idempotency_key,
};

/// The extension of a document that has the catalog.
const CATALOG: &str = "x-error-catalog";

impl Contract {
    /// Completes an OpenAPI document. Each operation gets the built-in errors, and its errors and
    /// successes take this contract's style. The document gets the schemas `ErrorCode`,
    /// `ErrorEnvelope` and those of each code's details, and the catalog under `x-error-catalog`.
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
        let operations = document.paths.paths.values_mut().flat_map(operations);
        let operations: Vec<(Notes, Method, &mut Operation)> = operations
            .map(|(method, operation)| {
                (notes::take(&mut operation.responses.responses), method, operation)
            })
            .collect();

        // An operation can name an error type that the contract does not.
        let mut all = self.codes();
        for (notes, ..) in &operations {
            notes.entries.iter().for_each(|entry| _ = all.add(entry.clone()));
            for (name, schema) in notes.schemas.iter().cloned() {
                components.schemas.entry(name).or_insert(schema);
            }
        }
        components.schemas.values_mut().for_each(|schema| self.style_success(schema));
        let references = schemas::add_all(self.0.style, &all.entries, components);
        for (notes, method, operation) in operations {
            self.complete_successes(operation, &notes, components);
            self.complete_errors(operation, &method, &notes.entries, &references, components);
        }
        document
    }

    /// Gives the schema of a `Success<T>` this contract's style.
    fn style_success(&self, schema: &mut RefOr<Schema>) {
        if let RefOr::T(Schema::AllOf(success)) = schema
            && success.title.as_deref() == Some(SUCCESS)
        {
            *schema = success.items.pop().unwrap_or_default();
            if self.0.style.has_ok_flag() {
                wrap(schema);
            }
        }
    }

    fn complete_successes(
        &self,
        operation: &mut Operation,
        notes: &Notes,
        components: &Components,
    ) {
        let mut wrapper = self.0.style;
        if let Some(list) = &notes.list {
            list.restyle(operation, components, &self.0.pages);
            wrapper = wrapper.around_pages(&self.0.pages);
        }
        operation.responses.responses.retain(|_, response| !is_ours(response));
        for (status, response) in &mut operation.responses.responses {
            let RefOr::T(response) = response else { continue };
            response
                .content
                .values_mut()
                .filter_map(schema_in)
                .for_each(|schema| self.style_success(schema));
            if status == "200" && notes.has_success {
                let headers = mem::take(&mut response.headers).into_iter();
                response.headers = headers
                    .filter_map(|(name, header)| Some((sent_name(self, &name)?, header)))
                    .collect();
                response
                    .content
                    .values_mut()
                    .filter_map(schema_in)
                    .filter(|_| wrapper.has_ok_flag())
                    .for_each(wrap);
            }
            // A response that the user wrote has the id too.
            if let Some(name) = sent_name(self, REQUEST_ID.as_str())
                && !response.headers.keys().any(|own| own.eq_ignore_ascii_case(&name))
            {
                response.headers.insert(name, RefOr::T(typed(request_id_header())));
            }
        }
    }

    fn complete_errors(
        &self,
        operation: &mut Operation,
        method: &Method,
        own: &[CodeEntry],
        References { envelope, code }: &References,
        components: &mut Components,
    ) {
        let can_happen = |kind: &&Builtin| {
            idempotency_key::applies_to(method)
                || !matches!(
                    kind,
                    Builtin::IdempotencyConflict
                        | Builtin::IdempotencyInProgress
                        | Builtin::IdempotencyKeyTooLong
                )
        };
        let builtins = Builtin::ALL.iter().filter(can_happen).map(|kind| self.builtin_entry(*kind));
        let mut codes = Codes::new();
        builtins.chain(own.iter().cloned()).for_each(|entry| _ = codes.add(entry));
        let entries: Vec<CodeEntry> = codes.entries;

        let responses = &mut operation.responses.responses;
        let open: Vec<&CodeEntry> = entries.iter().filter(|entry| entry.has_open_status).collect();
        if !open.is_empty() {
            let ours = response(self, StatusCode::INTERNAL_SERVER_ERROR, &open, envelope, code);
            responses
                .entry("default".to_owned())
                .or_insert_with(|| share(components, "Default", &open, ours));
        }
        for (status, mut group) in by_status(self.0.style, &entries) {
            group.extend(open.iter().filter(|entry| entry.status() != status));
            let ours = response(self, status, &group, envelope, code);
            match responses.get_mut(status.as_str()) {
                Some(RefOr::T(theirs)) => merge(theirs, ours),
                Some(RefOr::Ref(_)) => {}
                None => {
                    _ = responses.insert(
                        status.as_str().to_owned(),
                        share(components, status.as_str(), &group, ours),
                    )
                }
            }
        }
    }
}

/// A reference to the component that is this response. It is named for its status and its first own code.
fn share(
    components: &mut Components,
    status: &str,
    entries: &[&CodeEntry],
    response: Response,
) -> RefOr<Response> {
    let own = entries.iter().find(|entry| entry.own).map(|entry| schemas::pascal(entry.code()));
    let (stem, response) =
        (format!("Error{status}{}", own.unwrap_or_default()), RefOr::T(response));
    let mut names =
        std::iter::once(stem.clone()).chain((2_usize..).map(|number| format!("{stem}_{number}")));
    let name = names
        .find(|name| components.responses.get(name).is_none_or(|known| *known == response))
        .unwrap_or_default();
    components.responses.insert(name.clone(), response);
    Ref::from_response_name(name).into()
}

/// A method that has no constant stands as `GET`: no middleware takes it for a write.
pub(super) fn operations(item: &mut PathItem) -> impl Iterator<Item = (Method, &mut Operation)> {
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
    let methods = [
        Method::GET,
        Method::PUT,
        Method::POST,
        Method::DELETE,
        Method::OPTIONS,
        Method::HEAD,
        Method::PATCH,
        Method::TRACE,
        Method::GET,
    ];
    let named =
        methods.into_iter().zip([get, put, post, delete, options, head, patch, trace, query]);
    let others = additional_operations.values_mut().map(|operation| (Method::GET, operation));
    named.filter_map(|(method, operation)| Some((method, operation.as_mut()?))).chain(others)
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
