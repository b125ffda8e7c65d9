//! What a code's errors carry, with its types.
//!
//! Only the lock file and the exports need the types. So an entry keeps what was [`Declared`], and
//! its [`Typing`] is worked out when one of them asks. A service that never asks neither runs nor
//! compiles that work.

use std::{
    any::Any,
    collections::{BTreeMap, BTreeSet},
    fmt,
    panic::RefUnwindSafe,
    sync::{Arc, OnceLock},
};

use serde_json::Value;

use super::{
    shape::{
        Members, Rules, Shape,
        infer::{MakeDefault, Parse},
        is_option,
    },
    table::Row,
};

/// Gives a type's OpenAPI schema.
pub type SchemaOf = fn() -> TypeSchema;

/// What utoipa's `ToSchema` says of a type.
#[derive(Clone, Debug)]
pub struct TypeSchema {
    /// With its path.
    pub(crate) type_name: &'static str,
    /// Its name as a component. A type that has none is written in place.
    pub(crate) name: Option<String>,
    pub(crate) schema: Value,
    /// The components that it refers to. Two of them can have one name.
    pub(crate) parts: Vec<(String, Value)>,
}

/// How to learn a type's shape from its values.
#[derive(Clone, Copy, Debug)]
pub enum Sampler {
    /// It has none to give.
    None,
    /// By `Deserialize`, and else by the second.
    Parsed(Parse, Option<MakeDefault>),
    /// By `Default`.
    Default(MakeDefault),
}

/// The type of a marked field. The sampler and the schema are those of what is inside any `Option`.
#[derive(Clone, Copy, Debug)]
pub struct FieldType {
    pub(crate) name: &'static str,
    pub(crate) sampler: Sampler,
    pub(crate) schema: Option<SchemaOf>,
}

impl FieldType {
    #[inline]
    pub(crate) fn named(name: &'static str) -> Self {
        Self { name, sampler: Sampler::None, schema: None }
    }

    /// A default shows the least.
    #[inline]
    pub(crate) fn shape(&self, rules: Rules) -> Shape {
        let (parsed, default) = match self.sampler {
            Sampler::None => (None, None),
            Sampler::Parsed(parse, default) => (Shape::of_parsed(parse, rules), default),
            Sampler::Default(default) => (None, Some(default)),
        };
        let named = || Some(Shape::of_name(self.name, rules)).filter(|shape| !shape.is_any());
        parsed.or_else(named).or_else(|| Shape::of_default(default?, rules)).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn is_option(&self) -> bool {
        is_option(self.name)
    }
}

pub(crate) const PARAM: &str = "param";
/// Stands for the value of a field in the text of a param. A brace of the text itself is doubled.
pub(crate) const ANY_PARAM: &str = "{}";
pub(crate) const WAIT: &str = "wait";

/// The name of a header among the parts.
#[inline]
pub(crate) fn header_part(name: &str) -> String {
    if name.eq_ignore_ascii_case("retry-after") {
        WAIT.to_owned()
    } else {
        format!("header.{}", name.to_ascii_lowercase())
    }
}

/// One thing that was said about a code's errors.
#[derive(Clone)]
pub(super) enum Declaration {
    /// A detail, with its type if that is known.
    Detail(String, Option<FieldType>),
    Header(String),
    /// All that one derived variant says.
    Variant {
        row: &'static Row,
        /// The address of its table, and its place there.
        place: (usize, usize),
        /// The types that the row does not name.
        unnamed: Vec<FieldType>,
    },
    /// The details that a `transparent` variant around these errors adds.
    Wrapper {
        row: &'static Row,
        unnamed: Vec<FieldType>,
        /// Whether each of the errors is inside such a variant.
        is_always: bool,
    },
    /// All that was said of another error with the same code.
    Or(Declared),
}

/// The declarations of one entry, in the order in which they were made.
#[derive(Clone, Default)]
pub(super) struct Declared {
    all: Vec<Declaration>,
    /// It is a [`Typing`]. To name that type here would compile the code that drops one into every service.
    typing: OnceLock<Arc<dyn Any + RefUnwindSafe + Send + Sync>>,
}

impl Declared {
    #[inline]
    pub(super) fn add(&mut self, declaration: Declaration) {
        self.all.push(declaration);
        self.typing = OnceLock::new();
    }

    /// The first call runs the `Deserialize` of the details' types.
    #[inline]
    pub(super) fn typing(&self) -> &Typing {
        let typing: &dyn Any =
            &**self.typing.get_or_init(|| Arc::new(self.work_out(Rules::Current)));
        typing.downcast_ref().expect("only a `Typing` is stored there")
    }

    #[inline]
    pub(super) fn work_out(&self, rules: Rules) -> Typing {
        let mut typing = Typing::default();
        // The details from before the first wrapper.
        let mut own: Option<Members> = None;
        for declaration in &self.all {
            match declaration {
                Declaration::Detail(name, None) => typing.details.add_name(name),
                Declaration::Detail(name, Some(field)) => {
                    typing.details.add_detail(name, field.shape(rules), field.is_option());
                }
                Declaration::Header(name) => {
                    _ = typing.parts.entry(header_part(name)).or_insert(true)
                }
                // It replaces the bare names of the row's details and headers, which came before it.
                Declaration::Variant { row, place, unnamed } => {
                    typing = Typing { variants: [*place].into(), ..row.typing(unnamed, rules) };
                }
                Declaration::Wrapper { row, unnamed, is_always } => {
                    let own = own.get_or_insert_with(|| typing.details.clone());
                    typing.add_details_of(row.typing(unnamed, rules), own, *is_always);
                }
                Declaration::Or(other) => typing = typing.or(other.work_out(rules)),
            }
        }
        typing
    }
}

impl fmt::Debug for Declared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Declared").finish_non_exhaustive()
    }
}

/// Entries are equal by what their getters show.
impl PartialEq for Declared {
    #[inline]
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Declared {}

#[derive(Debug, Default)]
pub(crate) struct Typing {
    pub(crate) details: Members,
    /// Its param, its wait and its headers, and whether each can be absent.
    pub(crate) parts: BTreeMap<String, bool>,
    /// The texts that its param can be, with [`ANY_PARAM`] for each part that a field gives.
    pub(crate) params: BTreeSet<String>,
    /// Whether some derived variant has a hint.
    pub(crate) has_hint: bool,
    /// The derived variants that give it: each one's table, and its place there.
    pub(crate) variants: BTreeSet<(usize, usize)>,
    /// By the detail's name, which is `None` for a field marked `details`.
    pub(crate) schemas: BTreeMap<Option<String>, SchemaOf>,
}

impl Typing {
    /// Adds the details of a wrapper. `own` are those of the error inside it.
    #[inline]
    fn add_details_of(&mut self, mut wrapper: Self, own: &Members, is_always: bool) {
        // No schema is right for a name that both have, and that of a whole struct would make its members required.
        let is_new = |name: &Option<String>, rival: &Members| {
            name.as_ref().map(|name| !rival.named.contains_key(name) && !rival.is_open)
        };
        self.schemas.retain(|name, _| is_new(name, &wrapper.details) != Some(false));
        wrapper.schemas.retain(|name, _| is_new(name, &self.details) == Some(true));
        self.schemas.append(&mut wrapper.schemas);
        let added = wrapper.details;
        self.details.append(if is_always { added } else { added.or(Members::default()) }, own);
    }

    /// That of two errors with one code.
    #[inline]
    fn or(mut self, mut other: Self) -> Self {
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
        self.params.append(&mut other.params);
        self.has_hint |= other.has_hint;
        self.variants.append(&mut other.variants);
        Self { details: self.details.or(other.details), ..self }
    }
}
