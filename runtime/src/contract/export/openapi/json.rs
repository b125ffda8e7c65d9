//! Finds the parts of a document. A part that has another form than OpenAPI gives it is left alone.

use http::Method;
use serde_json::{Map, Value};

pub(crate) type Object = Map<String, Value>;

/// Each method that is a member of a path's item. Those that no middleware takes for a write stand as `GET`.
const METHODS: [(&str, Method); 9] = [
    ("get", Method::GET),
    ("put", Method::PUT),
    ("post", Method::POST),
    ("delete", Method::DELETE),
    ("patch", Method::PATCH),
    ("options", Method::GET),
    ("head", Method::GET),
    ("trace", Method::GET),
    ("query", Method::GET),
];

/// One operation of a document.
pub(crate) struct Operation<'a> {
    pub(crate) path: &'a str,
    pub(crate) method: Method,
    /// The parameters that all operations of its path have.
    pub(crate) shared_parameters: Vec<Value>,
    pub(crate) members: &'a mut Object,
}

impl Operation<'_> {
    #[inline]
    pub(crate) fn responses(&mut self) -> Option<&mut Object> {
        object_in(self.members, "responses")
    }

    #[inline]
    pub(crate) fn parameters(&mut self) -> Option<&mut Vec<Value>> {
        self.members.get_mut("parameters")?.as_array_mut()
    }
}

/// Why a contract cannot be put into this value.
#[inline]
pub(super) fn flaw(document: &Value) -> Option<String> {
    if !document["openapi"].as_str().is_some_and(|version| version.starts_with("3.")) {
        return Some("it has no member `openapi` with a version such as \"3.1.0\"".to_owned());
    }
    let is_flawed = |place: &&str| {
        document.pointer(place).is_some_and(|part| !part.is_object() && !part.is_null())
    };
    let places = ["/paths", "/components", "/components/schemas", "/components/responses"];
    places.into_iter().find(is_flawed).map(|place| format!("`{place}` is not an object"))
}

#[inline]
pub(crate) fn operations(document: &mut Value) -> Vec<Operation<'_>> {
    let mut all: Vec<Operation<'_>> = Vec::new();
    let paths = document.get_mut("paths").and_then(Value::as_object_mut).into_iter().flatten();
    for (path, item) in paths.filter(|(path, _)| !path.starts_with("x-")) {
        let shared: Vec<Value> = item["parameters"].as_array().cloned().unwrap_or_default();
        for (name, value) in item.as_object_mut().into_iter().flatten() {
            let (method, own): (Method, Vec<&mut Value>) =
                match METHODS.iter().find(|(known, _)| known == name) {
                    Some((_, method)) => (method.clone(), vec![value]),
                    None if name == "additionalOperations" => (
                        Method::GET,
                        value.as_object_mut().into_iter().flat_map(Map::values_mut).collect(),
                    ),
                    None => continue,
                };
            all.extend(own.into_iter().filter_map(Value::as_object_mut).map(|members| Operation {
                path,
                method: method.clone(),
                shared_parameters: shared.clone(),
                members,
            }));
        }
    }
    all
}

/// The object that is this member, which is added if it is absent or null.
#[inline]
pub(crate) fn object_in<'a>(outer: &'a mut Object, name: &str) -> Option<&'a mut Object> {
    let member = outer.entry(name).or_insert(Value::Null);
    if member.is_null() {
        *member = Value::Object(Object::new());
    }
    member.as_object_mut()
}

/// A response or a body that is written in place, and is no reference.
#[inline]
pub(crate) fn inline(part: &mut Value) -> Option<&mut Object> {
    part.as_object_mut().filter(|members| !members.contains_key("$ref"))
}

/// The schema of each content type of a response.
#[inline]
pub(super) fn schemas_in(response: &mut Object) -> impl Iterator<Item = &mut Value> {
    let contents = response.get_mut("content").and_then(Value::as_object_mut);
    contents.into_iter().flat_map(Map::values_mut).filter_map(|content| content.get_mut("schema"))
}

/// Adds a header to a response, unless it has one of this name in any letter case.
#[inline]
pub(crate) fn add_header(response: &mut Object, name: &str, header: Value) {
    if let Some(headers) = object_in(response, "headers")
        && !headers.keys().any(|own| own.eq_ignore_ascii_case(name))
    {
        headers.insert(name.to_owned(), header);
    }
}
