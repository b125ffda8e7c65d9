//! What a code's errors carry, with its types.

use std::{
    any::Any,
    collections::{BTreeMap, BTreeSet},
};

use super::shape::{Members, Shape, is_option};

/// Gives a type's OpenAPI schema, in a form that only that adapter knows.
pub type SchemaOf = fn() -> Box<dyn Any>;

/// How to learn a type's shape from its values.
#[derive(Clone, Copy, Debug)]
pub enum Sampler {
    /// It has none to give.
    None,
    /// By `Deserialize`, and else by the second.
    Parsed(fn() -> Option<Shape>, Option<fn() -> Option<Shape>>),
    /// By `Default`.
    Default(fn() -> Option<Shape>),
}

/// The type of a marked field. The sampler and the schema are those of what is inside any `Option`.
#[derive(Clone, Copy, Debug)]
pub struct FieldType {
    pub(crate) name: &'static str,
    pub(crate) sampler: Sampler,
    pub(crate) schema: Option<SchemaOf>,
}

impl FieldType {
    pub(crate) fn named(name: &'static str) -> Self {
        Self { name, sampler: Sampler::None, schema: None }
    }

    /// A default shows the least.
    pub(crate) fn shape(&self) -> Shape {
        let (parsed, default) = match self.sampler {
            Sampler::None => (None, None),
            Sampler::Parsed(parsed, default) => (parsed(), default),
            Sampler::Default(default) => (None, Some(default)),
        };
        let named = || Some(Shape::of_name(self.name)).filter(|shape| !shape.is_any());
        parsed.or_else(named).or_else(|| default?()).unwrap_or_default()
    }

    pub(crate) fn is_option(&self) -> bool {
        is_option(self.name)
    }
}

pub(crate) const PARAM: &str = "param";
pub(crate) const WAIT: &str = "wait";

/// The name of a header among the parts.
pub(crate) fn header_part(name: &str) -> String {
    if name.eq_ignore_ascii_case("retry-after") {
        WAIT.to_owned()
    } else {
        format!("header.{}", name.to_ascii_lowercase())
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Typing {
    pub(crate) details: Members,
    /// Its param, its wait and its headers, and whether each can be absent.
    pub(crate) parts: BTreeMap<String, bool>,
    /// The derived variants that give it: each one's table, and its place there.
    pub(crate) variants: BTreeSet<(usize, usize)>,
    /// By the detail's name, which is `None` for a field marked `details`.
    pub(crate) schemas: BTreeMap<Option<String>, SchemaOf>,
}

impl Typing {
    /// That of two errors with one code.
    pub(crate) fn or(mut self, mut other: Self) -> Self {
        // A schema of one would be wrong for the other.
        if self.variants != other.variants || self.details != other.details {
            let is_only_in = |name: &Option<String>, rival: &Members| {
                name.as_ref().is_some_and(|name| !rival.named.contains_key(name) && !rival.is_open)
            };
            self.schemas.retain(|name, _| is_only_in(name, &other.details));
            self.schemas.extend(
                other.schemas.into_iter().filter(|(name, _)| is_only_in(name, &self.details)),
            );
        }
        for (name, is_optional) in &mut self.parts {
            *is_optional |= other.parts.remove(name).unwrap_or(true);
        }
        self.parts.extend(other.parts.into_keys().map(|name| (name, true)));
        self.variants.append(&mut other.variants);
        Self { details: self.details.or(other.details), ..self }
    }
}

/// Entries are equal by what their getters show.
impl PartialEq for Typing {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Typing {}
