//! An impl of `From` for each type in a `from(…)`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::Type;

use crate::{
    derive::model::{Field, Model},
    names::pointing_at,
    types::{arguments_of, peel},
};

pub(super) fn conversions(model: &Model<'_>) -> TokenStream {
    let (krate, mut all) = (&model.krate, TokenStream::new());
    for variant in &model.variants {
        for ty in &variant.from {
            let Field { member, ty: field, .. } = &variant.fields[0];
            let (bound, value) = if variant.forwarded().is_some() {
                let inner = pointee(model, field).unwrap_or(field);
                let bound = quote!(#krate::__private::IntoInner<#inner>);
                let value = quote!(<#ty as #bound>::into_inner(__api_envelope_error));
                (bound, quote!(::core::convert::From::from(#value)))
            } else {
                let bound = quote!(#krate::__private::IntoCause);
                let cause = quote!(<#ty as #bound>::into_cause(__api_envelope_error));
                let as_cause = as_cause(model, field);
                (bound, quote!(#as_cause::of(#cause)))
            };
            let is_generic = model.is_generic(ty) || model.is_generic(field);
            let (bound, ident) = (is_generic.then(|| quote!(#ty: #bound)), variant.ident.iter());
            all.extend(from(model, ty, bound, quote!(Self #(::#ident)* { #member: #value })));
        }
    }
    all
}

/// The start of a path to a method of the field. Each use gives the same error if it is no `Cause`, so the
/// compiler shows one.
pub(super) fn as_cause(model: &Model<'_>, field: &Type) -> TokenStream {
    let krate = &model.krate;
    quote_spanned!(pointing_at(field)=> <#field as #krate::__private::IsCause>)
}

/// The error type in a `Box` or an `Arc`. A trait object has its own conversions, and one into the type itself
/// would never end.
fn pointee<'a>(model: &Model<'_>, field: &'a Type) -> Option<&'a Type> {
    let inner = *arguments_of(field, "Box").or_else(|| arguments_of(field, "Arc"))?.first()?;
    Some(inner)
        .filter(|inner| !matches!(peel(inner), Type::TraitObject(_)) && !model.is_recursive(field))
}

/// The same impls with no content, so that no `?` adds an error to the mistakes.
pub(super) fn fallback(model: &Model<'_>) -> TokenStream {
    model.converted.iter().map(|ty| from(model, ty, None, quote!(::core::unreachable!()))).collect()
}

fn from(
    model: &Model<'_>,
    ty: &Type,
    bound: Option<TokenStream>,
    body: TokenStream,
) -> TokenStream {
    let (name, written) = (&model.input.ident, model.written_bounds());
    let (impl_generics, type_generics, _) = model.input.generics.split_for_impl();
    quote! {
        #[automatically_derived]
        impl #impl_generics ::core::convert::From<#ty> for #name #type_generics where #written #bound {
            #[track_caller]
            fn from(__api_envelope_error: #ty) -> Self {
                #body
            }
        }
    }
}
