//! Warnings. A macro has no way to give one, but it can call something that is deprecated.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Attribute, Type, spanned::Spanned};

use super::standalone;
use crate::derive::model::{Model, Variant};

/// An impl that holds them, if there are any. It must be outside any `allow(deprecated)` of ours.
pub(super) fn warnings(model: &Model<'_>) -> Option<TokenStream> {
    let mut all = TokenStream::new();
    for variant in &model.variants {
        let own = of_variant(model, variant);
        if !own.is_empty() {
            let allowed = variant.attrs.iter().filter(is_allow);
            all.extend(quote!(#(#allowed)* { #(#own)* }));
        }
    }
    if all.is_empty() {
        return None;
    }
    // The compiler does not report a deprecated type whose name comes from a derive.
    let mut name = model.input.ident.clone();
    name.set_span(Span::call_site());
    let (impl_generics, type_generics, where_clause) = model.input.generics.split_for_impl();
    let allowed = model.input.attrs.iter().filter(is_allow);
    Some(quote! {
        #(#allowed)*
        impl #impl_generics #name #type_generics #where_clause {
            fn __api_envelope_warnings() { #all }
        }
    })
}

fn is_allow(attr: &&Attribute) -> bool {
    attr.path().is_ident("allow")
}

fn of_variant(model: &Model<'_>, variant: &Variant<'_>) -> Vec<TokenStream> {
    let mut warnings: Vec<TokenStream> = Vec::new();
    if let Some(quoting) = variant.coded().map(|coded| &coded.quoting) {
        let name = if quoting.is_chosen { "text_is_sent" } else { "text_is_withheld" };
        for &index in &quoting.whole {
            let ty = variant.fields[index].ty;
            warnings.push(warn(
                model,
                name,
                ty.span(),
                (quoting.source != Some(index)).then_some(ty),
            ));
        }
    }
    if model.standalone {
        if let Some(field) = standalone::passed_over(model, variant) {
            let unsure = (field.name() != "source").then_some(field.ty);
            warnings.push(warn(model, "source_is_lost", field.ty.span(), unsure));
        }
        let marks = variant.fields.iter().filter_map(|field| field.source_mark);
        let from = marks.filter(|mark| *mark == "from");
        warnings.extend(from.map(|mark| warn(model, "from_is_ignored", mark.span(), None)));
    }
    warnings
}

/// With `if_error`, the compiler warns only if that type is an error.
fn warn(model: &Model<'_>, name: &str, at: Span, if_error: Option<&Type>) -> TokenStream {
    let (krate, name) = (&model.krate, Ident::new(name, at));
    let call = quote_spanned!(at=> .#name());
    match if_error {
        None => quote!(#krate::__private::Warn #call;),
        Some(ty) => quote! {
            let _ = |#[allow(deprecated)] __api_envelope_field: &#ty| {
                #krate::__private::field(__api_envelope_field).__api_envelope_error().warn() #call
            };
        },
    }
}
