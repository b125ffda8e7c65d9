//! Infers the bounds of a generic type's impls from the fields that they use.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{GenericParam, Lifetime, Path, Type, TypeParamBound, WherePredicate};

use super::{
    format::Template,
    model::{Model, Role, Variant},
};
use crate::{
    names::own,
    type_parts::Parts,
    types::{peel, referent, unoptional, with_lifetimes},
};

impl Model<'_> {
    /// Whether the type has a type or const parameter.
    pub(super) fn has_parameters(&self) -> bool {
        self.input.generics.lifetimes().count() < self.input.generics.params.len()
    }

    /// Whether `ty` depends on a type or const parameter.
    pub(super) fn is_generic(&self, ty: &Type) -> bool {
        let is_parameter = |name: &Ident| {
            self.input.generics.params.iter().any(|param| match param {
                GenericParam::Type(param) => param.ident == *name,
                GenericParam::Const(param) => param.ident == *name,
                GenericParam::Lifetime(_) => false,
            })
        };
        self.has_parameters() && Parts::of(ty).has_root(is_parameter)
    }

    /// Whether `ty` is `'static` by the bounds that the user wrote.
    pub(super) fn is_static(&self, ty: &Type) -> bool {
        let (generics, parts) = (&self.input.generics, Parts::of(ty));
        let is_static = |bound: &TypeParamBound| matches!(bound, TypeParamBound::Lifetime(l) if l.ident == "static");
        let says_static = |subject: String| {
            self.predicates().iter().any(|predicate| {
                matches!(predicate, WherePredicate::Type(written)
                    if written.bounded_ty.to_token_stream().to_string() == subject
                        && written.bounds.iter().any(is_static))
            })
        };
        let borrows = generics.lifetimes().any(|p| parts.lifetimes.contains(&p.lifetime.ident));
        let mut used = generics.type_params().filter(|p| parts.has_root(|name| *name == p.ident));
        let holds_itself = parts.has_root(|name| name == "Self") && !generics.params.is_empty();
        says_static(unoptional(ty).to_token_stream().to_string())
            || !borrows
                && !holds_itself
                && used.all(|p| p.bounds.iter().any(is_static) || says_static(p.ident.to_string()))
    }

    /// Whether `ty` holds the type itself, which it can do only behind a pointer.
    pub(super) fn is_recursive(&self, ty: &Type) -> bool {
        let is_itself = |path: &Path| {
            let first = path.segments[0].ident.to_string();
            let is_local = path.segments.len() == 1
                || ["crate", "$crate", "self", "super"].contains(&first.as_str());
            first == "Self"
                || is_local
                    && path.segments.last().is_some_and(|last| last.ident == self.input.ident)
        };
        let outermost = usize::from(matches!(peel(ty), Type::Path(path) if path.qself.is_none()));
        Parts::of(ty).paths.iter().skip(outermost).any(is_itself)
    }

    /// The type's own `where` clause, each predicate followed by a comma.
    pub(super) fn written_bounds(&self) -> TokenStream {
        let predicates = self.predicates();
        quote!(#(#predicates,)*)
    }

    fn predicates(&self) -> Vec<&WherePredicate> {
        let clause = self.input.generics.where_clause.as_ref();
        clause.map(|clause| clause.predicates.iter().collect()).unwrap_or_default()
    }

    pub(super) fn api_error_bounds(&self) -> TokenStream {
        let (krate, written) = (&self.krate, self.written_bounds());
        if !self.has_parameters() {
            // `for<…>` lets it be false, so that a missing impl is reported once, by its own check.
            return quote!(#written for<'__api_envelope> Self: ::core::error::Error,);
        }
        let mut bounds = Bounds { model: self, list: Vec::new() };
        for variant in &self.variants {
            for (_, template) in variant.public_templates() {
                bounds.of_template(variant, template);
            }
            if let Some(ty) = variant.forwarded() {
                bounds.add(ty, quote!(#krate::ApiError));
            }
            for (role, ty) in variant.roles() {
                match role {
                    Role::Detail(_) | Role::Details => {
                        bounds.add(referent(ty), quote!(#krate::__private::Serialize));
                    }
                    Role::Param | Role::Header(_) => {
                        bounds.add(referent(unoptional(ty)), quote!(::core::fmt::Display));
                    }
                    Role::RetryAfter => bounds.add(ty, quote!(#krate::__private::Wait)),
                    Role::Status => bounds.add(ty, quote!(#krate::__private::Status)),
                    Role::Code => bounds.add(ty, quote!(#krate::__private::Code)),
                    Role::Transparent => {}
                }
            }
        }
        quote!(#written Self: ::core::error::Error, #bounds)
    }

    /// For `Display` and `Error` of a `standalone` type.
    pub(super) fn standalone_bounds(&self) -> TokenStream {
        let written = self.written_bounds();
        if !self.has_parameters() {
            return written;
        }
        let mut bounds = Bounds { model: self, list: Vec::new() };
        for variant in &self.variants {
            if let Some(message) = &variant.message {
                bounds.of_template(variant, message);
            }
            if let Some(ty) = variant.forwarded() {
                bounds.add(ty, quote!(::core::error::Error));
            } else if let Some(source) = variant.fields.iter().find(|f| f.is_marked("source")) {
                bounds.add(unoptional(source.ty), quote!(::core::error::Error + 'static));
            }
        }
        quote!(#written Self: ::core::fmt::Debug, #bounds)
    }
}

struct Bounds<'a> {
    model: &'a Model<'a>,
    list: Vec<(&'a Type, TokenStream)>,
}

impl<'a> Bounds<'a> {
    /// A bound on a field that holds the type itself would be circular.
    fn add(&mut self, ty: &'a Type, bound: TokenStream) {
        if self.model.is_generic(ty) && !self.model.is_recursive(ty) {
            self.list.push((ty, bound));
        }
    }

    fn of_template(&mut self, variant: &Variant<'a>, template: &Template) {
        for argument in &template.arguments {
            let (ty, Some(name)) = (variant.fields[argument.field].ty, argument.format_trait)
            else {
                continue;
            };
            // A bound on `&'a T` would be taken for that of every reference to a `T`.
            let ty = if name == "Pointer" { ty } else { referent(ty) };
            let name = Ident::new(name, Span::call_site());
            self.add(ty, quote!(::core::fmt::#name));
        }
    }
}

/// The compiler cannot choose between two bounds that differ only in their lifetimes, so such bounds
/// become one that holds for any.
impl ToTokens for Bounds<'_> {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let generics = &self.model.input.generics;
        let for_any = |(ty, bound): &(&Type, TokenStream)| {
            let mut fresh: Vec<Lifetime> = Vec::new();
            let ty = with_lifetimes(ty, |name| {
                if name != "static" && generics.lifetimes().all(|p| p.lifetime.ident != *name) {
                    return None;
                }
                let ident = own(fresh.len(), Span::call_site());
                fresh.push(Lifetime { apostrophe: Span::call_site(), ident: ident.clone() });
                Some(ident)
            });
            quote!(for<#(#fresh),*> #ty: #bound,)
        };
        let exact = |(ty, bound): &(&Type, TokenStream)| quote!(#ty: #bound,);
        let spellings: Vec<[String; 2]> = self
            .list
            .iter()
            .map(|each| [for_any(each).to_string(), exact(each).to_string()])
            .collect();
        for (each, [shape, text]) in self.list.iter().zip(&spellings) {
            let has_twin = spellings.iter().any(|[s, t]| s == shape && t != text);
            tokens.extend(if has_twin { for_any(each) } else { exact(each) });
        }
    }
}
