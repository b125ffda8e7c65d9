//! Reads the `#[api_error(...)]` attributes of one type, variant or field.

use proc_macro2::TokenTree;
use syn::{Attribute, Expr, Meta, MetaList};

use crate::{
    args::{self, Arg, Key},
    mistakes::Mistakes,
};

const TYPE: &[Key] = &[
    ("rename_all", "rename_all = \"snake_case\""),
    ("prefix", "prefix = \"BILLING_\""),
    ("standalone", "standalone"),
    ("crate", "crate = path::to::api_envelope"),
    ("no_response", "no_response"),
];
const STATUS: &[Key] = &[("status", "status = 404")];
const VARIANT: &[Key] = &[
    ("code", "code = \"APP_NOT_FOUND\""),
    ("retry", "retry = transient"),
    ("message", "message = \"App {id} was not found.\""),
    ("hint", "hint = \"List the apps with GET /apps.\""),
    ("param", "param = \"lines[{index}].sku\""),
    ("retry_after", "retry_after = 60"),
    ("semantic", "semantic"),
    ("shared", "shared"),
    ("internal", "internal"),
    ("transparent", "transparent"),
];
const FIELD: &[Key] = &[
    ("detail", "detail = \"name\""),
    ("details", "details"),
    ("param", "param"),
    ("retry_after", "retry_after"),
    ("header", "header = \"www-authenticate\""),
];

#[derive(Clone, Copy)]
pub(super) enum Place {
    Enum,
    Struct,
    Variant,
    Field,
}

/// The arguments at one place.
#[derive(Default)]
pub(super) struct Args {
    pub(super) list: Vec<Arg>,
    /// Whether a key was not understood. What seems to be missing may be that key.
    pub(super) has_unknown: bool,
}

impl Args {
    pub(super) fn read(attrs: &[Attribute], place: Place, mistakes: &mut Mistakes) -> Self {
        let (keys, owner): (&[&[Key]], &str) = match place {
            Place::Enum => (&[STATUS, TYPE], "each variant"),
            Place::Struct => (&[STATUS, VARIANT, TYPE], ""),
            Place::Variant => (&[STATUS, VARIANT], ""),
            Place::Field => (&[FIELD], "the variant or struct"),
        };
        let misplaced = |word: &str| {
            let homes = [(STATUS, owner), (VARIANT, owner), (TYPE, "the type"), (FIELD, "a field")];
            let (_, home) =
                homes.iter().find(|(keys, _)| keys.iter().any(|(name, _)| *name == word))?;
            Some(format!("`{word}` does not go here; move it to {home}"))
        };
        let (mut list, before) = (Vec::new(), mistakes.count());
        for attr in attrs.iter().filter(|attr| attr.path().is_ident("api_error")) {
            match &attr.meta {
                Meta::List(meta) => {
                    args::parse(meta.tokens.clone(), keys, misplaced, &mut list, mistakes)
                }
                meta => mistakes.at(meta, format_args!("write `#[api_error({})]`", keys[0][0].1)),
            }
        }
        Self { list, has_unknown: mistakes.count() > before }
    }

    pub(super) fn get(&self, name: &str) -> Option<&Arg> {
        self.list.iter().find(|arg| arg.name == name)
    }

    /// The value of a key, if it is there and is well formed.
    pub(super) fn value<T>(
        &self,
        name: &str,
        read: impl FnOnce(&Arg) -> syn::Result<T>,
        mistakes: &mut Mistakes,
    ) -> Option<T> {
        mistakes.keep(read(self.get(name)?))
    }

    pub(super) fn flag(&self, name: &str, mistakes: &mut Mistakes) -> bool {
        self.value(name, Arg::flag, mistakes);
        self.get(name).is_some()
    }

    /// The arguments that describe one error, not a whole type.
    pub(super) fn of_variant(&self) -> impl Iterator<Item = &Arg> {
        self.list.iter().filter(|arg| TYPE.iter().all(|(name, _)| *name != arg.name))
    }
}

pub(super) fn docs(attrs: &[Attribute]) -> Vec<&Expr> {
    let docs = attrs.iter().filter_map(|attr| match &attr.meta {
        Meta::NameValue(doc) if doc.path.is_ident("doc") => Some(&doc.value),
        _ => None,
    });
    docs.collect()
}

/// thiserror's `#[error(...)]`.
pub(super) fn display(attrs: &[Attribute]) -> Option<&MetaList> {
    attrs.iter().find_map(|attr| match &attr.meta {
        Meta::List(meta) if meta.path.is_ident("error") => Some(meta),
        _ => None,
    })
}

pub(super) fn is_transparent(display: &MetaList) -> bool {
    let first = display.tokens.clone().into_iter().next();
    matches!(first, Some(TokenTree::Ident(word)) if word == "transparent")
}
