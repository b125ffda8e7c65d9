//! `Display` and `Error` for a `standalone` type.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Member;

use super::arms::Arm;
use crate::{
    derive::model::{Kind, Model, Variant},
    types::mentions,
};

pub(super) fn standalone(model: &Model<'_>) -> TokenStream {
    let krate = &model.krate;
    let name = &model.input.ident;
    let (impl_generics, type_generics, _) = model.input.generics.split_for_impl();
    let bounds = model.standalone_bounds();

    let (mut displays, mut sources) = (TokenStream::new(), TokenStream::new());
    for variant in &model.variants {
        let mut arm = Arm::new(model, variant);
        let display = if variant.forwarded().is_some() {
            let inner = arm.field(0);
            sources.extend(arm.finish(quote!(::std::error::Error::source(#inner))));
            arm.field(0);
            quote!(::core::fmt::Display::fmt(#inner, __formatter))
        } else {
            if let Some(index) = source_field(model, variant) {
                let source = arm.field(index);
                sources.extend(arm.finish(quote!({
                    use #krate::__private::BoxedSource as _;
                    #krate::__private::field(#source).source()
                })));
            }
            match variant.message.as_ref().map(|message| arm.format(message)) {
                Some(text) => quote!(__formatter.write_fmt(#text)),
                // Only a 5xx has no message, and only the log gets this.
                None => quote!(::core::fmt::Debug::fmt(self, __formatter)),
            }
        };
        displays.extend(arm.finish(display));
    }
    quote! {
        #[automatically_derived]
        impl #impl_generics ::core::fmt::Display for #name #type_generics where #bounds {
            fn fmt(&self, __formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                match *self { #displays }
            }
        }

        #[automatically_derived]
        impl #impl_generics ::std::error::Error for #name #type_generics where #bounds {
            fn source(&self) -> ::core::option::Option<&(dyn ::std::error::Error + 'static)> {
                match *self {
                    #sources
                    _ => ::core::option::Option::None,
                }
            }
        }
    }
}

/// The field named `source`, or the only field of a 5xx. A source must be `'static`, so one that
/// depends on a parameter is passed over.
fn source_field(model: &Model<'_>, variant: &Variant<'_>) -> Option<usize> {
    let is_server_error = matches!(variant.kind, Kind::Internal) || variant.coded()?.status >= 500;
    let named = variant
        .fields
        .iter()
        .position(|field| matches!(&field.member, Member::Named(name) if name == "source"));
    let index = named.or((is_server_error && variant.fields.len() == 1).then_some(0))?;
    let ty = variant.fields[index].ty;
    let borrows = mentions(ty, |name| {
        model.input.generics.lifetimes().any(|param| param.lifetime.ident == *name)
    });
    let is_packed = Arm::new(model, variant).is_packed();
    (!borrows && !is_packed && !model.is_generic(ty)).then_some(index)
}
