//! A validated error type. The expansion reads nothing else.

use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;
use syn::{Attribute, DeriveInput, Expr, Member, Meta, Type, ext::IdentExt};

use super::{constant::Given, format::Template, status::Retry};
use crate::types::with_lifetimes;

pub(super) struct Model<'a> {
    pub(super) input: &'a DeriveInput,
    /// The path of the runtime crate.
    pub(super) krate: TokenStream,
    /// Whether to implement `Display` and `Error`.
    pub(super) standalone: bool,
    pub(super) no_response: bool,
    /// A struct has one.
    pub(super) variants: Vec<Variant<'a>>,
    /// Each type in a `from(…)` that can have an impl, also where its variant has a mistake.
    pub(super) converted: Vec<Type>,
}

impl Model<'_> {
    pub(super) fn is_packed(&self) -> bool {
        self.input.attrs.iter().any(|attr| {
            matches!(&attr.meta, Meta::List(list)
                if list.path.is_ident("repr") && list.tokens.to_string().contains("packed"))
        })
    }

    /// The tokens with each of the type's lifetimes replaced by `'static`.
    pub(super) fn with_static(&self, tokens: impl ToTokens) -> TokenStream {
        with_lifetimes(tokens, |name| {
            let is_parameter = self.input.generics.lifetimes().any(|p| p.lifetime.ident == *name);
            is_parameter.then(|| Ident::new("static", name.span()))
        })
    }
}

pub(super) struct Variant<'a> {
    /// `None` for a struct.
    pub(super) ident: Option<&'a Ident>,
    pub(super) attrs: &'a [Attribute],
    pub(super) fields: Vec<Field<'a>>,
    pub(super) kind: Kind<'a>,
    /// In an `internal` variant it is only `Display`.
    pub(super) message: Option<Template>,
    /// The level of its log line.
    pub(super) log: Option<&'static str>,
    /// The types that convert into its one field.
    pub(super) from: Vec<Type>,
}

pub(super) enum Kind<'a> {
    Coded(Box<Coded<'a>>),
    Internal,
    /// The index of the field that it forwards to.
    Transparent(usize),
}

pub(super) struct Coded<'a> {
    /// Beside a field that has the code or the status, these two are for the catalog.
    pub(super) code: Given<String>,
    pub(super) status: Given<u16>,
    /// `None` where it follows from a status that the macro does not know.
    pub(super) retry: Option<Retry>,
    /// Names and JSON texts.
    pub(super) meta: Vec<(String, String)>,
    pub(super) semantic: bool,
    pub(super) shared: bool,
    pub(super) retry_after: Option<u64>,
    pub(super) hint: Option<Template>,
    pub(super) param: Option<Template>,
    pub(super) docs: Vec<&'a Expr>,
    pub(super) quoting: Quoting,
}

/// The other errors whose text can be in `Display`, where that is the message.
#[derive(Default)]
pub(super) struct Quoting {
    /// Whether the variant has a status of its own. Its author then chose to send `Display`.
    pub(super) is_chosen: bool,
    /// The fields that it shows whole, and that are errors or may be.
    pub(super) whole: Vec<usize>,
    /// Such fields of which it may show a part. Only the finished text can tell.
    pub(super) part: Vec<usize>,
    /// The field that thiserror takes for the source, which is an error whatever its bounds show.
    pub(super) source: Option<usize>,
    /// The format string, unless `Display` is written elsewhere.
    pub(super) text: Option<String>,
}

pub(super) struct Field<'a> {
    pub(super) member: Member,
    pub(super) ty: &'a Type,
    pub(super) roles: Vec<Role>,
    /// Its `#[source]` or `#[from]`.
    pub(super) source_mark: Option<&'a Ident>,
}

impl Field<'_> {
    /// Its name without `r#`, or its index.
    pub(super) fn name(&self) -> String {
        match &self.member {
            Member::Named(ident) => ident.unraw().to_string(),
            Member::Unnamed(index) => index.index.to_string(),
        }
    }

    pub(super) fn is_marked(&self, mark: &str) -> bool {
        self.source_mark.is_some_and(|given| given == mark)
    }
}

/// How a field reaches the client.
#[derive(Clone, PartialEq)]
pub(super) enum Role {
    Detail(String),
    Details,
    Param,
    RetryAfter,
    Header(String),
    Transparent,
    Status,
    Code,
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
        self.forwarded_index().map(|index| self.fields[index].ty)
    }

    pub(super) fn forwarded_index(&self) -> Option<usize> {
        if let Kind::Transparent(index) = self.kind { Some(index) } else { None }
    }

    /// The index of the first field that has this role.
    pub(super) fn with_role(&self, role: &Role) -> Option<usize> {
        self.fields.iter().position(|field| field.roles.contains(role))
    }

    /// The format strings that a client sees, each with the method of `Facts` that takes it.
    pub(super) fn public_templates(&self) -> Vec<(&'static str, &Template)> {
        let Some(coded) = self.coded() else { return Vec::new() };
        let all = [("message", &self.message), ("hint", &coded.hint), ("param", &coded.param)];
        all.iter().filter_map(|(name, template)| Some((*name, template.as_ref()?))).collect()
    }

    /// Each role that a field has, with the field's type.
    pub(super) fn roles(&self) -> Vec<(&Role, &Type)> {
        let mut all: Vec<(&Role, &Type)> = Vec::new();
        for field in &self.fields {
            for role in &field.roles {
                all.push((role, field.ty));
            }
        }
        all
    }
}
