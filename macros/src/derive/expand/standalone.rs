//! `Display` and `Error` for a `standalone` type.

use proc_macro2::TokenStream;
use quote::quote;

use super::{arms::Arm, from};
use crate::derive::model::{Field, Kind, Model, Variant};

pub(super) fn standalone(model: &Model<'_>) -> TokenStream {
    let krate = &model.krate;
    let name = &model.input.ident;
    let (impl_generics, type_generics, _) = model.input.generics.split_for_impl();
    let bounds = model.standalone_bounds();

    let (mut displays, mut sources) = (TokenStream::new(), TokenStream::new());
    for variant in &model.variants {
        let mut arm = Arm::new(model, variant);
        let display = if let Some(index) = variant.forwarded_index() {
            let inner = arm.field(index);
            sources.extend(arm.finish(quote!(::core::error::Error::source(#inner))));
            arm.field(index);
            quote!(::core::fmt::Display::fmt(#inner, __api_envelope_formatter))
        } else {
            if let Some((index, field)) = source(variant).filter(|(_, f)| can_return(model, f)) {
                let value = arm.field(index);
                let check = field.is_marked("source").then(|| {
                    let error = arm.probe(&value, "error");
                    quote!(#krate::__private::is_source(#error);)
                });
                let source = arm.probe(&value, "source");
                sources.extend(arm.finish(quote!({ #check #source })));
            }
            match variant.message.as_ref().map(|message| arm.format(message)) {
                Some(text) => {
                    quote!(::core::fmt::Formatter::write_fmt(__api_envelope_formatter, #text))
                }
                // Only a 5xx has no message, and only the log gets this.
                None if !variant.from.is_empty() => {
                    let (as_cause, cause) =
                        (from::as_cause(model, variant.fields[0].ty), arm.field(0));
                    quote!(#as_cause::show(#cause, __api_envelope_formatter))
                }
                None => quote!(::core::fmt::Debug::fmt(self, __api_envelope_formatter)),
            }
        };
        displays.extend(arm.finish(display));
    }
    quote! {
        #[automatically_derived]
        impl #impl_generics ::core::fmt::Display for #name #type_generics where #bounds {
            fn fmt(
                &self,
                __api_envelope_formatter: &mut ::core::fmt::Formatter<'_>,
            ) -> ::core::fmt::Result {
                match *self { #displays }
            }
        }

        #[automatically_derived]
        impl #impl_generics ::core::error::Error for #name #type_generics where #bounds {
            fn source(&self) -> ::core::option::Option<&(dyn ::core::error::Error + 'static)> {
                match *self {
                    #sources
                    _ => ::core::option::Option::None,
                }
            }
        }
    }
}

/// The field marked `#[source]`, the one named `source`, or the only field of a 5xx.
fn source<'a>(variant: &'a Variant<'a>) -> Option<(usize, &'a Field<'a>)> {
    let is_server_error = matches!(variant.kind, Kind::Internal)
        || variant.coded()?.status.value.is_some_and(|status| status >= 500);
    let fields = || variant.fields.iter().enumerate();
    let marked = fields().find(|(_, field)| field.is_marked("source"));
    let named = || fields().find(|(_, field)| field.name() == "source");
    marked
        .or_else(named)
        .or_else(|| fields().find(|_| is_server_error && variant.fields.len() == 1))
}

/// A source must be `'static`. Only `#[source]` adds that bound: without the mark, the field may
/// hold something that is no error, such as the source of a transfer.
fn can_return(model: &Model<'_>, field: &Field<'_>) -> bool {
    !model.is_packed() && (field.is_marked("source") || model.is_static(field.ty))
}

/// A field that looks like the source, and would be with `#[source]`.
pub(super) fn passed_over<'a>(
    model: &Model<'_>,
    variant: &'a Variant<'a>,
) -> Option<&'a Field<'a>> {
    let (_, field) = source(variant)?;
    let is_lost = model.is_generic(field.ty) && !model.is_packed() && !can_return(model, field);
    (is_lost && field.roles.is_empty()).then_some(field)
}
