//! A validated error type. The expansion reads nothing else.

use proc_macro2::{Ident, TokenStream};
use syn::{DeriveInput, Expr, Member, Type};

use super::{format::Template, status::Retry};

pub(super) struct Model<'a> {
    pub(super) input: &'a DeriveInput,
    /// The path of the runtime crate.
    pub(super) krate: TokenStream,
    pub(super) standalone: bool,
    pub(super) no_response: bool,
    /// A struct has one.
    pub(super) variants: Vec<Variant<'a>>,
}

pub(super) struct Variant<'a> {
    /// `None` for a struct.
    pub(super) ident: Option<&'a Ident>,
    pub(super) fields: Vec<Field<'a>>,
    pub(super) kind: Kind<'a>,
    /// In an `internal` variant it is only `Display`.
    pub(super) message: Option<Template>,
}

pub(super) enum Kind<'a> {
    Coded(Box<Coded<'a>>),
    Internal,
    Transparent,
}

pub(super) struct Coded<'a> {
    pub(super) code: String,
    pub(super) status: u16,
    pub(super) retry: Retry,
    pub(super) semantic: bool,
    pub(super) shared: bool,
    pub(super) retry_after: Option<u64>,
    pub(super) hint: Option<Template>,
    pub(super) param: Option<Template>,
    pub(super) docs: Vec<&'a Expr>,
}

pub(super) struct Field<'a> {
    pub(super) member: Member,
    pub(super) ty: &'a Type,
    pub(super) roles: Vec<Role>,
}

/// How a field reaches the client.
#[derive(PartialEq)]
pub(super) enum Role {
    Detail(String),
    Details,
    Param,
    RetryAfter,
    Header(String),
}

impl Variant<'_> {
    pub(super) fn coded(&self) -> Option<&Coded<'_>> {
        match &self.kind {
            Kind::Coded(coded) => Some(coded),
            _ => None,
        }
    }

    /// The type of the field of a `transparent` variant.
    pub(super) fn forwarded(&self) -> Option<&Type> {
        self.fields.first().filter(|_| matches!(self.kind, Kind::Transparent)).map(|field| field.ty)
    }

    /// The format strings that a client sees, each with the method of `Facts` that takes it.
    pub(super) fn public_templates(&self) -> impl Iterator<Item = (&'static str, &Template)> {
        let all = self.coded().map(|coded| {
            [("message", &self.message), ("hint", &coded.hint), ("param", &coded.param)]
        });
        all.into_iter().flatten().filter_map(|(name, template)| Some((name, template.as_ref()?)))
    }
}
