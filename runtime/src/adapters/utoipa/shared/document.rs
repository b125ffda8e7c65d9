//! Carries the changes that were made to a document's JSON back into utoipa's types.
//!
//! Those types cannot read all that they write. So each part whose JSON is unchanged stays as it is.

use std::{collections::BTreeMap, mem};

use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Map, Value, json};

use super::{
    held, inline, newer_operations, schema,
    utoipa::openapi::{
        Content, OpenApi, RefOr, Response, Schema,
        extensions::Extensions,
        path::{Operation, Parameter},
    },
};

pub(super) fn json(document: &OpenApi) -> Value {
    json!(document)
}

pub(super) fn updated(mut document: OpenApi, new: &Value) -> OpenApi {
    update_extensions(&mut document.extensions, new);
    if let Some(json) = new.get("components") {
        let components = document.components.get_or_insert_default();
        for (name, own) in members(&json["schemas"]) {
            let own = schema::from_json(own, components.schemas.get(name));
            components.schemas.insert(name.clone(), own);
        }
        update_responses(&mut components.responses, &json["responses"]);
    }
    for (path, item) in &mut document.paths.paths {
        let json = &new["paths"][path];
        for (place, operation) in newer_operations(item) {
            update_operation(operation, place.into_iter().fold(json, |outer, name| &outer[name]));
        }
        macro_rules! update {
            ($($method:ident)*) => {$(
                if let Some(operation) = &mut item.$method {
                    update_operation(operation, &json[stringify!($method)]);
                }
            )*};
        }
        update!(get put post delete options head patch trace);
    }
    document
}

fn members(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn is(own: &impl Serialize, json: &Value) -> bool {
    json!(own) == *json
}

/// A part that is new or has changed, without the members that its type might not read.
fn read<T: DeserializeOwned>(json: &Value, left_out: &str) -> Option<T> {
    let kept = members(json).filter(|(name, _)| *name != left_out);
    let kept: Map<String, Value> =
        kept.map(|(name, value)| (name.clone(), value.clone())).collect();
    serde_json::from_value(kept.into()).ok()
}

fn update_extensions(extensions: &mut Option<Extensions>, json: &Value) {
    for (name, value) in members(json).filter(|(name, _)| name.starts_with("x-")) {
        extensions.get_or_insert_default().insert(name.clone(), value.clone());
    }
}

fn update_schema(own: &mut Option<RefOr<Schema>>, holder: &Value) {
    *own = holder.get("schema").map(|json| schema::from_json(json, own.as_ref()));
}

fn update_operation(operation: &mut Operation, json: &Value) {
    operation.description = json["description"].as_str().map(str::to_owned);
    update_extensions(&mut operation.extensions, json);
    if let Some(all) = json["parameters"].as_array() {
        let old = operation.parameters.take().unwrap_or_default();
        let parameter = |json: &Value| {
            old.iter().find(|own| is(own, json)).cloned().or_else(|| {
                let mut new: Parameter = read(json, "schema")?;
                update_schema(&mut new.schema, json);
                Some(held(new))
            })
        };
        operation.parameters = Some(all.iter().filter_map(parameter).collect());
    }
    let body = &json["requestBody"];
    if operation.request_body.is_none() && body.is_object() {
        operation.request_body = read(&json!({"content": {}, "required": body["required"]}), "");
    }
    if let Some(own) = operation.request_body.as_mut().and_then(inline) {
        for (content_type, json) in members(&body["content"]) {
            let content = own.content.entry(content_type.clone());
            if let Some(content) = inline(content.or_insert_with(|| held(new_content(json)))) {
                update_schema(&mut content.schema, json);
            }
        }
    }
    // The JSON has the extensions of the responses among them.
    let mut responses = json["responses"].clone();
    for name in operation.responses.extensions.iter().flat_map(|all| all.keys()) {
        responses.as_object_mut().map(|all| all.remove(name));
    }
    update_responses(&mut operation.responses.responses, &responses);
}

fn new_content(json: &Value) -> Content {
    read(json, "schema").unwrap_or_default()
}

pub(super) fn update_responses(all: &mut BTreeMap<String, RefOr<Response>>, json: &Value) {
    let mut old = mem::take(all);
    for (status, json) in members(json) {
        let own = match old.remove(status) {
            Some(own) if is(&own, json) => Some(own),
            _ if json.get("$ref").is_some() => read(json, "").map(RefOr::Ref),
            Some(RefOr::T(own)) => Some(updated_response(own, json).into()),
            _ => Some(updated_response(Response::default(), json).into()),
        };
        all.extend(own.map(|own| (status.clone(), own)));
    }
}

fn updated_response(mut response: Response, json: &Value) -> Response {
    json["description"].as_str().unwrap_or_default().clone_into(&mut response.description);
    update_extensions(&mut response.extensions, json);
    let mut old = mem::take(&mut response.headers);
    for (name, json) in members(&json["headers"]) {
        let header = old.remove(name).filter(|own| is(own, json)).or_else(|| read(json, ""));
        response.headers.extend(header.map(|header| (name.clone(), header)));
    }
    for (content_type, json) in members(&json["content"]) {
        let content =
            response.content.entry(content_type.clone()).or_insert_with(|| held(new_content(json)));
        if let Some(content) = inline(content) {
            update_schema(&mut content.schema, json);
        }
    }
    response
}
