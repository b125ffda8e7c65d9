//! Infers the bounds of a generic type's impls from the fields that they use.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{GenericParam, Type};

use super::{
    format::Template,
    model::{Model, Role, Variant},
};
use crate::types::{arguments_of, mentions};

impl Model<'_> {
    /// Whether the type depends on a type or const parameter.
    pub(super) fn is_generic(&self, ty: &Type) -> bool {
        let names = self.input.generics.params.iter().filter_map(|param| match param {
            GenericParam::Type(param) => Some(&param.ident),
            GenericParam::Const(param) => Some(&param.ident),
            GenericParam::Lifetime(_) => None,
        });
        let names: Vec<&Ident> = names.collect();
        !names.is_empty() && mentions(ty, |ident| names.contains(&ident))
    }

    /// A bound on a field that holds the type itself would be circular.
    fn needs_bound(&self, ty: &Type) -> bool {
        self.is_generic(ty) && !mentions(ty, |ident| ident == "Self" || *ident == self.input.ident)
    }

    /// The type's own `where` clause, each predicate followed by a comma.
    pub(super) fn written_bounds(&self) -> TokenStream {
        let predicates =
            self.input.generics.where_clause.iter().flat_map(|clause| &clause.predicates);
        quote!(#(#predicates,)*)
    }

    /// `Self: bound,` for a generic type, whose own impl of that trait may have bounds.
    pub(super) fn self_bound(&self, bound: TokenStream) -> Option<TokenStream> {
        let generics = &self.input.generics;
        (generics.lifetimes().count() < generics.params.len()).then(|| quote!(Self: #bound,))
    }

    pub(super) fn api_error_bounds(&self) -> TokenStream {
        let krate = &self.krate;
        let mut bounds = self.written_bounds();
        let Some(is_error) = self.self_bound(quote!(::std::error::Error)) else { return bounds };
        bounds.extend(is_error);
        for variant in &self.variants {
            for (_, template) in variant.public_templates() {
                bounds.extend(self.template_bounds(variant, template));
            }
            if let Some(ty) = variant.forwarded().filter(|ty| self.needs_bound(ty)) {
                bounds.extend(quote!(#ty: #krate::ApiError,));
            }
            for field in variant.fields.iter().filter(|field| self.needs_bound(field.ty)) {
                let ty = field.ty;
                let text = arguments_of(ty, "Option")
                    .and_then(|inner| inner.first().copied())
                    .unwrap_or(ty);
                bounds.extend(field.roles.iter().map(|role| match role {
                    Role::Detail(_) | Role::Details => quote!(#ty: #krate::__private::Serialize,),
                    Role::Param | Role::Header(_) => quote!(#text: ::core::fmt::Display,),
                    Role::RetryAfter => quote!(#ty: #krate::__private::Wait,),
                }));
            }
        }
        bounds
    }

    /// For `Display` and `Error` of a `standalone` type.
    pub(super) fn standalone_bounds(&self) -> TokenStream {
        let mut bounds = self.written_bounds();
        bounds.extend(self.self_bound(quote!(::core::fmt::Debug)));
        for variant in &self.variants {
            bounds.extend(
                variant.message.iter().map(|message| self.template_bounds(variant, message)),
            );
            if let Some(ty) = variant.forwarded().filter(|ty| self.needs_bound(ty)) {
                bounds.extend(quote!(#ty: ::std::error::Error,));
            }
        }
        bounds
    }

    fn template_bounds(&self, variant: &Variant<'_>, template: &Template) -> TokenStream {
        let bounds = template.arguments.iter().filter_map(|argument| {
            let ty = Some(variant.fields[argument.field].ty).filter(|ty| self.needs_bound(ty))?;
            let format_trait = Ident::new(argument.format_trait?, Span::call_site());
            Some(quote!(#ty: ::core::fmt::#format_trait,))
        });
        bounds.collect()
    }
}
