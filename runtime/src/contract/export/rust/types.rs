//! The Rust types of details.

use std::{collections::BTreeSet, fmt::Write};

use crate::{
    contract::export::names,
    error::shape::{Integers, Members, Scalar, Shape},
};

/// Stands before each item. A client uses only some of them, and their names come from the API. With the skip,
/// `cargo fmt` leaves a committed module equal to what the contract gives.
pub(super) const ATTRIBUTES: &str = "#[rustfmt::skip]\n\
    #[allow(dead_code, unreachable_pub, unused_qualifications, clippy::all, clippy::nursery, clippy::pedantic)]";

const DERIVE: &str = "#[derive(Clone, Debug, PartialEq, ::serde::Deserialize)]";
const ANY: &str = "::api_envelope::client::JsonValue";

/// Text as a string literal, all in ASCII.
#[inline]
pub(super) fn literal(text: &str) -> String {
    format!("\"{}\"", text.escape_default())
}

/// The structs and enums of one module.
pub(super) struct Types {
    source: String,
    taken: BTreeSet<String>,
    /// Whether serde buffers the value before it reads it, as it does for an enum with `untagged`.
    is_buffered: bool,
}

impl Types {
    #[inline]
    pub(super) fn new(reserved: BTreeSet<String>) -> Self {
        Self { source: String::new(), taken: reserved, is_buffered: false }
    }

    #[inline]
    pub(super) fn finish(self) -> String {
        self.source
    }

    /// Adds the struct `{variant}Details`. The types in it are named for the variant and their fields.
    #[inline]
    pub(super) fn add_details(&mut self, variant: &str, details: &Members) {
        let fields = self.fields(details, variant);
        let doc = format!("The details of [`ApiError::{variant}`].");
        self.write(&doc, &format!("pub struct {variant}Details"), &fields);
    }

    #[inline]
    fn write(&mut self, doc: &str, head: &str, body: &str) {
        let _ = write!(self.source, "\n/// {doc}\n{ATTRIBUTES}\n{DERIVE}\n{head} {{\n{body}}}\n");
    }

    /// Adds a type with this name, or with a number after it. Gives its name.
    #[inline]
    fn add(&mut self, doc: &str, keywords: &str, stem: &str, body: &str) -> String {
        let mut names =
            [stem.to_owned()].into_iter().chain((2_usize..).map(|it| format!("{stem}{it}")));
        let name = names.find(|name| self.taken.insert(name.clone())).unwrap_or_default();
        self.write(doc, &format!("{keywords} {name}"), body);
        name
    }

    #[inline]
    fn fields(&mut self, members: &Members, stem: &str) -> String {
        let texts: Vec<&str> = members.named.keys().map(String::as_str).collect();
        let idents = names::fields(&texts).into_iter().zip(names::variants(&texts, "Field"));
        let mut body = String::new();
        for ((name, member), (field, suffix)) in members.named.iter().zip(idents) {
            let mut kind = self.of(&member.shape, &format!("{stem}{suffix}"));
            if !member.is_certain() && !kind.starts_with("Option<") {
                kind = format!("Option<{kind}>");
            }
            let _ = writeln!(body, "    /// The member `{}`.", quotable(name));
            if field.trim_start_matches("r#") != name {
                let _ = writeln!(body, "    #[serde(rename = {})]", literal(name));
            }
            let _ = writeln!(body, "    pub {field}: {kind},");
        }
        if members.is_open {
            let others = self.buffered(|types| types.map(members, stem));
            let _ = writeln!(
                body,
                "    /// The members that have no field.\n    #[serde(flatten)]\n    pub others: {others},"
            );
        }
        body
    }

    #[inline]
    fn map(&mut self, members: &Members, stem: &str) -> String {
        let values = members.others.as_deref().map(|shape| self.of(shape, &format!("{stem}Entry")));
        format!("::std::collections::BTreeMap<String, {}>", values.as_deref().unwrap_or(ANY))
    }

    fn buffered(&mut self, work: impl FnOnce(&mut Self) -> String) -> String {
        let before = std::mem::replace(&mut self.is_buffered, true);
        let kind = work(self);
        self.is_buffered = before;
        kind
    }

    /// The type of a shape. `stem` names it, if it needs a struct or an enum of its own.
    #[inline]
    fn of(&mut self, shape: &Shape, stem: &str) -> String {
        let scalars = shape.free_scalars().filter(|kind| *kind != Scalar::Null).count();
        let variants = shape.object.as_ref().filter(|object| {
            object.is_variant && shape.values.iter().all(|value| !object.named.contains_key(value))
        });
        let others = scalars + usize::from(shape.items.is_some());
        let kind = if others == 0 && variants.is_some() {
            self.buffered(|types| types.choice(&shape.values, variants, stem))
        } else if others
            + usize::from(shape.object.is_some())
            + usize::from(!shape.values.is_empty())
            > 1
        {
            self.buffered(|types| types.union(shape, stem))
        } else {
            self.kinds(shape, &|_| stem.to_owned()).pop().map_or(ANY.to_owned(), |(_, kind)| kind)
        };
        if shape.scalars.contains(&Scalar::Null) { format!("Option<{kind}>") } else { kind }
    }

    /// A title and a type for each kind of value but null. A list comes before an object, because serde also
    /// reads a struct from a list.
    #[inline]
    fn kinds(
        &mut self,
        shape: &Shape,
        stem_of: &dyn Fn(&str) -> String,
    ) -> Vec<(&'static str, String)> {
        let integer = match shape.integers {
            Some(Integers::Unsigned) => "u64",
            Some(Integers::Signed) => "i64",
            // serde's buffer cannot give an `i128`.
            _ if self.is_buffered => ANY,
            _ => "i128",
        };
        let scalar = |kind: Scalar| match kind {
            Scalar::Boolean => Some(("Boolean", "bool")),
            Scalar::Integer => Some(("Integer", integer)),
            // An `f64` would round a large integer.
            Scalar::Number if shape.integers.is_some() => Some(("Number", ANY)),
            Scalar::Number => Some(("Number", "f64")),
            Scalar::String => Some(("Text", "String")),
            Scalar::Null => None,
        };
        let scalars = shape.free_scalars().filter_map(scalar);
        let mut all: Vec<(&str, String)> =
            scalars.map(|(title, kind)| (title, kind.to_owned())).collect();
        if !shape.values.is_empty() {
            all.push(("Text", self.choice(&shape.values, None, &stem_of("Text"))));
        }
        if let Some(items) = &shape.items {
            all.push(("List", format!("Vec<{}>", self.of(items, &stem_of("Item")))));
        }
        match &shape.object {
            Some(members) if members.named.is_empty() => {
                all.push(("Object", self.map(members, &stem_of("Object"))));
            }
            Some(members) => {
                let stem = stem_of("Object");
                let fields = self.fields(members, &stem);
                all.push((
                    "Object",
                    self.add("An object in the details.", "pub struct", &stem, &fields),
                ));
            }
            None => {}
        }
        // A value that can be anything must be tried last.
        all.sort_by_key(|(_, kind)| kind == ANY);
        all
    }

    #[inline]
    fn union(&mut self, shape: &Shape, stem: &str) -> String {
        let variant =
            |(title, kind): (&str, String)| format!("    /// One kind.\n    {title}({kind}),\n");
        let kinds = self.kinds(shape, &|title| format!("{stem}{title}"));
        let body: String = kinds.into_iter().map(variant).collect();
        self.add(
            "A value that can be of several kinds.",
            "#[serde(untagged)]\npub enum",
            stem,
            &body,
        )
    }

    /// An enum of these values, and of the variants that have data.
    #[inline]
    fn choice(
        &mut self,
        values: &BTreeSet<String>,
        with_data: Option<&Members>,
        stem: &str,
    ) -> String {
        let data = with_data.into_iter().flat_map(|members| &members.named);
        let all: Vec<(&str, Option<&Shape>)> = (values.iter().map(|value| (value.as_str(), None)))
            .chain(data.map(|(name, member)| (name.as_str(), Some(&member.shape))))
            .collect();
        let texts: Vec<&str> = all.iter().map(|(text, _)| *text).collect();
        let mut body = String::new();
        for ((text, content), name) in all.iter().zip(names::variants(&texts, "Value")) {
            let content =
                content.map(|shape| format!("({})", self.of(shape, &format!("{stem}{name}"))));
            let _ = writeln!(body, "    /// The value `{}`.", quotable(text));
            if name != *text {
                let _ = writeln!(body, "    #[serde(rename = {})]", literal(text));
            }
            let _ = writeln!(body, "    {name}{},", content.unwrap_or_default());
        }
        let later = if with_data.is_some() { ANY } else { "String" };
        let _ = writeln!(
            body,
            "    /// A value that was added later.\n    #[serde(untagged)]\n    Other({later}),"
        );
        self.add("An enum in the details.", "#[non_exhaustive]\npub enum", stem, &body)
    }
}

/// A name for between backticks in a doc comment.
#[inline]
fn quotable(name: &str) -> String {
    literal(name).replace('`', "\\u{60}")
}
