//! The user's types that a document's operations and details name.
//!
//! utoipa's schema of a generic type, such as `Wrap<Model>`, refers to its argument by name and does not bring
//! the argument's schema. That name can be another type's, so the argument is looked for here.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::{json::Object, references::names_in};
use crate::{contract::export::names::pascal, error::typing::TypeSchema};

pub(super) struct KnownTypes {
    /// By their paths.
    all: BTreeMap<&'static str, TypeSchema>,
    /// The schemas that the document had to begin with.
    of_document: Object,
}

impl KnownTypes {
    #[inline]
    pub(super) fn new(of_document: Object) -> Self {
        Self { all: BTreeMap::new(), of_document }
    }

    #[inline]
    pub(super) fn add(&mut self, own: &TypeSchema) {
        self.all.entry(own.type_name).or_insert_with(|| own.clone());
    }

    /// The module of the type that has this name and this schema, if its path is known.
    #[inline]
    pub(super) fn module_of(&self, name: &str, schema: &Value) -> Option<String> {
        let is_it = |own: &&TypeSchema| own.name.as_deref() == Some(name) && own.schema == *schema;
        self.all.values().find(is_it)?.type_name.rsplit("::").nth(1).map(pascal)
    }

    /// The parts that a generic type refers to and lacks.
    #[inline]
    pub(super) fn missing_parts(&self, own: &TypeSchema) -> Vec<(String, Value)> {
        let Some((_, arguments)) = own.type_name.split_once('<') else { return Vec::new() };
        let schemas = own.parts.iter().map(|(_, schema)| schema).chain([&own.schema]);
        let names: BTreeSet<String> = schemas.flat_map(names_in).collect();
        let paths: Vec<&str> =
            arguments.split(|letter: char| "<>,&[]();".contains(letter)).map(str::trim).collect();
        let mut found: Vec<(String, Value)> = Vec::new();
        for name in names {
            let has_name = |known: &&TypeSchema| known.name.as_ref() == Some(&name);
            let (meant, namesakes): (Vec<&TypeSchema>, Vec<&TypeSchema>) = self
                .all
                .values()
                .filter(has_name)
                .partition(|known| paths.contains(&known.type_name));
            for known in &meant {
                found.extend(
                    known.parts.iter().cloned().chain([(name.clone(), known.schema.clone())]),
                );
            }
            if meant.is_empty() && own.parts.iter().all(|(part, _)| *part != name) {
                found.extend(self.only_other(&name, &namesakes).unwrap_or_else(|| {
                    tracing::warn!(
                        target: "api_envelope", parent: None, outer_type = own.type_name, name,
                        "utoipa gives no schema for this argument of a generic type, so the document allows any \
                         value there; name the argument in `components(schemas(…))`, under a name of its own"
                    );
                    vec![(name, json!({"description": "Any value."}))]
                }));
            }
        }
        found
    }

    /// The one schema of this name that is none of its `namesakes`', with the parts that it needs. The document's
    /// own needs none.
    #[inline]
    fn only_other(&self, name: &str, namesakes: &[&TypeSchema]) -> Option<Vec<(String, Value)>> {
        let is_other = |schema: &Value| namesakes.iter().all(|known| known.schema != *schema);
        if self.of_document.get(name).is_some_and(is_other) {
            return Some(Vec::new());
        }
        let mut holders = self.all.values().flat_map(|known| {
            let own = known.parts.iter().filter(|(part, schema)| part == name && is_other(schema));
            own.map(move |(_, schema)| (schema, &known.parts))
        });
        let (first, parts) = holders.next()?;
        holders.all(|(schema, _)| schema == first).then(|| parts.clone())
    }
}
