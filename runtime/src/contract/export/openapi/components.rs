//! The schemas and responses that a document has by name.
//!
//! utoipa names a schema for the last word of its type's path, so two types can have one name. sea-orm calls
//! every row `Model`. Here each gets a name of its own, and the references to it follow.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::{
    json::Object,
    known_types::KnownTypes,
    references::{SCHEMAS, names_in, reference, rename},
    spelling,
};
use crate::{contract::export::names::pascal, error::typing::TypeSchema};

const RESPONSES: &str = "#/components/responses/";

pub(super) struct Components {
    pub(super) schemas: Object,
    responses: Object,
    /// Whether the document has version 3.0, whose schemas are older than those of JSON Schema.
    is_3_0: bool,
    /// The name that each of the user's types got, by its schema and all that this refers to.
    names: BTreeMap<Vec<String>, String>,
    taken: BTreeSet<String>,
    pub(super) known: KnownTypes,
}

/// One of the schemas that a type brings.
struct Part<'a> {
    name: &'a str,
    schema: &'a Value,
    /// The name and the schema, as text.
    text: String,
}

impl Components {
    /// The document must have no [flaw](super::json::flaw).
    #[inline]
    pub(super) fn take_from(document: &mut Value) -> Self {
        let mut take = |name: &str| match document["components"][name].take() {
            Value::Object(members) => members,
            _ => Object::new(),
        };
        let (schemas, responses) = (take("schemas"), take("responses"));
        let is_3_0 = document["openapi"].as_str().is_some_and(|version| version.starts_with("3.0"));
        let known = KnownTypes::new(schemas.clone());
        Self { schemas, responses, is_3_0, names: BTreeMap::new(), taken: BTreeSet::new(), known }
    }

    #[inline]
    pub(super) fn put_into(self, document: &mut Value) {
        document["components"]["schemas"] = self.schemas.into();
        document["components"]["responses"] = self.responses.into();
    }

    /// The schema that this one refers to, or else itself.
    #[inline]
    pub(super) fn resolve<'a>(&'a self, schema: &'a Value) -> Option<&'a Value> {
        match schema["$ref"].as_str() {
            Some(target) => self.schemas.get(target.strip_prefix(SCHEMAS)?),
            None => Some(schema),
        }
    }

    /// The response that this one refers to, or else itself.
    #[inline]
    pub(super) fn resolve_response<'a>(&'a self, response: &'a Value) -> &'a Value {
        let shared = response["$ref"]
            .as_str()
            .and_then(|it| self.responses.get(it.strip_prefix(RESPONSES)?));
        shared.unwrap_or(response)
    }

    /// Adds a response unless it is there, and gives a reference to it.
    #[inline]
    pub(super) fn add_response(&mut self, stem: &str, response: Value) -> Value {
        let name =
            free_name(stem, |name| self.responses.get(name).is_none_or(|it| *it == response));
        let reference = json!({"$ref": format!("{RESPONSES}{name}")});
        self.responses.insert(name, response);
        reference
    }

    /// Adds one of this crate's schemas, and gives a reference to it. A name that is taken gains `Api`.
    #[inline]
    pub(super) fn add_own(&mut self, mut name: String, mut schema: Value) -> Value {
        spelling::respell(&mut schema, self.is_3_0);
        while self.schemas.get(&name).is_some_and(|known| *known != schema) {
            name.insert_str(0, "Api");
        }
        let reference = reference(&name);
        self.schemas.insert(name, schema);
        reference
    }

    /// Adds a type and all that it refers to. Gives a reference to it, or its schema if it has no name.
    #[inline]
    pub(super) fn add_type(&mut self, own: &TypeSchema) -> Value {
        let (schema, name) = self.add_parts(own, own.name.is_some());
        name.map_or(schema, |name| reference(&name))
    }

    /// Adds all that a type refers to, and gives its schema.
    #[inline]
    pub(super) fn add_inline(&mut self, own: &TypeSchema) -> Value {
        let mut all: Vec<&Value> = own.parts.iter().map(|(_, schema)| schema).collect();
        all.push(&own.schema);
        let is_own = |name: &String| Some(name) == own.name.as_ref();
        self.add_parts(own, all.into_iter().any(|schema| names_in(schema).iter().any(is_own))).0
    }

    /// Gives the type's schema, and its name if it `is_component` itself.
    #[inline]
    fn add_parts(&mut self, own: &TypeSchema, is_component: bool) -> (Value, Option<String>) {
        let root = own.name.iter().filter(|_| is_component).map(|name| (name, &own.schema));
        let mut parts: Vec<Part<'_>> = Vec::new();
        let mut seen: BTreeSet<String> = BTreeSet::new();
        let missing = self.known.missing_parts(own);
        let inside = own.parts.iter().chain(&missing).map(|(name, schema)| (name, schema));
        for (name, schema) in root.chain(inside) {
            let text = format!("{name} {schema}");
            parts.extend(seen.insert(text.clone()).then_some(Part { name, schema, text }));
        }
        // Which parts a reference to each name can mean. A type that has a namesake inside refers to that.
        let mut meanings: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        parts
            .iter()
            .enumerate()
            .for_each(|(at, part)| meanings.entry(part.name).or_default().push(at));
        for (name, places) in &mut meanings {
            if is_component && places.len() > 1 {
                places.retain(|at| *at > 0);
            }
            if places.len() > 1 {
                tracing::warn!(
                    target: "api_envelope", parent: None, outer_type = own.type_name, name,
                    "several types in this one have this name, and utoipa does not tell which is where, so \
                     the schema allows each of them; give one another name with `#[schema(as = …)]`"
                );
            }
        }
        let meant_by = |schema: &Value| -> Vec<usize> {
            names_in(schema)
                .iter()
                .filter_map(|name| meanings.get(name.as_str()))
                .flatten()
                .copied()
                .collect()
        };
        let links: Vec<Vec<usize>> = parts.iter().map(|part| meant_by(part.schema)).collect();

        let outer = own.type_name.split('<').next().and_then(|path| path.rsplit("::").next());
        let outer = outer.map(pascal).unwrap_or_default();
        let names: Vec<String> = (0..parts.len())
            .map(|at| {
                self.name(reachable(at, &links).into_iter().map(|at| &parts[at]).collect(), &outer)
            })
            .collect();
        let renamed = |schema: &Value| {
            let mut schema = schema.clone();
            let new_names =
                |old: &str| Some(meanings.get(old)?.iter().map(|at| &*names[*at]).collect());
            rename(&mut schema, &new_names);
            schema
        };
        for (part, name) in parts.iter().zip(&names) {
            self.schemas.entry(name).or_insert_with(|| renamed(part.schema));
        }
        (renamed(&own.schema), names.first().filter(|_| is_component).cloned())
    }

    /// The name of the first of these parts, which refers to the others. All are in the type `outer`.
    #[inline]
    fn name(&mut self, parts: Vec<&Part<'_>>, outer: &str) -> String {
        let mut identity: Vec<String> = parts.iter().map(|part| part.text.clone()).collect();
        identity[1..].sort_unstable();
        if let Some(name) = self.names.get(&identity) {
            return name.clone();
        }
        let is_free = |name: &str| !self.taken.contains(name) && !self.schemas.contains_key(name);
        // utoipa has put this very type there, as it does for the body of a request.
        let is_there = !self.taken.contains(parts[0].name)
            && parts
                .iter()
                .all(|part| self.schemas.get(part.name).is_none_or(|it| it == part.schema));
        let name = match is_there || is_free(parts[0].name) {
            true => parts[0].name.to_owned(),
            false => {
                let module = self.known.module_of(parts[0].name, parts[0].schema);
                free_name(
                    &format!("{}{}", module.as_deref().unwrap_or(outer), parts[0].name),
                    is_free,
                )
            }
        };
        self.taken.insert(name.clone());
        self.names.insert(identity, name.clone());
        name
    }
}

fn free_name(stem: &str, is_free: impl Fn(&str) -> bool) -> String {
    let numbered = (2_usize..).map(|number| format!("{stem}_{number}"));
    [stem.to_owned()].into_iter().chain(numbered).find(|name| is_free(name)).unwrap_or_default()
}

/// This place first, and then all that its links lead to.
#[inline]
fn reachable(start: usize, links: &[Vec<usize>]) -> Vec<usize> {
    let (mut found, mut seen, mut next) = (vec![start], BTreeSet::from([start]), 0);
    while let Some(at) = found.get(next) {
        found.extend(links[*at].iter().filter(|link| seen.insert(**link)));
        next += 1;
    }
    found
}
