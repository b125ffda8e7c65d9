//! Reads thiserror's `#[error(...)]`, to learn which fields `Display` shows.

use proc_macro2::TokenTree;
use syn::{Attribute, Meta, MetaList};

use crate::args::{self, is_punct, string_of};

/// `#[error(...)]`
pub(super) fn attribute(attrs: &[Attribute]) -> Option<&MetaList> {
    attrs.iter().find_map(|attr| match &attr.meta {
        Meta::List(meta) if meta.path.is_ident("error") => Some(meta),
        _ => None,
    })
}

fn first_token(display: &MetaList) -> Option<TokenTree> {
    args::opened(display.tokens.clone()).into_iter().next()
}

pub(super) fn is_transparent(display: &MetaList) -> bool {
    matches!(first_token(display), Some(TokenTree::Ident(word)) if word == "transparent")
}

/// Whether it has one of thiserror's usual forms. Other derives have an `#[error]` too.
pub(super) fn is_thiserrors(display: &MetaList) -> bool {
    is_transparent(display) || first_token(display).as_ref().and_then(string_of).is_some()
}

/// `#[error("text", arguments)]`
pub(super) struct Format {
    pub(super) text: String,
    /// Each argument without its name, as text with no spaces.
    values: Vec<String>,
    /// The names of the named arguments, which hide fields.
    names: Vec<String>,
}

/// How much of a field a format shows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shown {
    Nothing,
    /// What an expression makes of it.
    Part,
    Whole,
}

impl Format {
    /// `None` for `transparent` and `fmt = path`.
    pub(super) fn parse(display: &MetaList) -> Option<Self> {
        let parts = args::split(display.tokens.clone());
        let text = string_of(&parts.first()?[0])?.value();
        let (mut values, mut names) = (Vec::new(), Vec::new());
        for part in &parts[1..] {
            let value = match part.as_slice() {
                [name, equals, value @ ..] if is_punct(equals, '=') => {
                    names.push(name.to_string());
                    value
                }
                value => value,
            };
            values
                .push(value.iter().map(TokenTree::to_string).collect::<String>().replace("r#", ""));
        }
        Some(Self { text, values, names })
    }

    /// `field` is a name without `r#`, or an index.
    pub(super) fn shows(&self, field: &str) -> Shown {
        let text = self.text.replace("{{", "");
        let placeholders = text.split('{').skip(1).filter_map(|rest| rest.split(['}', ':']).next());
        let is_whole = |value: &str| {
            let value = value.trim_start_matches(['&', '*']).trim_end_matches(".to_string()");
            let value = value.strip_prefix("self.").unwrap_or(value);
            value == "self"
                || [".", "_", ""].iter().any(|mark| value.strip_prefix(mark) == Some(field))
        };
        let mut direct = placeholders.filter(|name| self.names.iter().all(|own| own != name));
        if direct.any(is_whole) || self.values.iter().any(|value| is_whole(value)) {
            return Shown::Whole;
        }
        // To be wrong here costs only a check at run time.
        let mentions = |value: &String| value.contains(field) || value.contains("self");
        if self.values.iter().any(mentions) { Shown::Part } else { Shown::Nothing }
    }
}
