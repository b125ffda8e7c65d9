//! The expansion: a table of the variants, one match for a value's row, and one for its fields.

mod arms;
mod from;
mod standalone;
mod table;
mod warnings;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use self::arms::Arms;
use super::model::Model;
use crate::{names::pointing_at, types::with_self};

pub(super) fn expand(model: &Model<'_>) -> TokenStream {
    let krate = &model.krate;
    let name = &model.input.ident;
    let (impl_generics, type_generics, _) = model.input.generics.split_for_impl();
    let bounds = model.api_error_bounds();
    let (table, types) = (table::table(model), table::unnamed_types(model));
    let Arms { sources, facts, waits } = Arms::new(model);
    let forwarded = table::forwarded_codes(model);
    let source = quote!(#krate::__private::Derived::__api_envelope_source(self));
    let (names, conversions) = (table::names(model), from::conversions(model));
    let standalone = model.standalone.then(|| standalone::standalone(model));
    let is_error = (!model.has_parameters() && !model.standalone).then(|| {
        let ty = model.with_static(quote!(#name #type_generics));
        quote_spanned!(pointing_at(name)=> const _: () = #krate::__private::is_error::<#ty>();)
    });

    let mut items = in_block(
        model,
        quote! {
            #is_error
            #table

            #[automatically_derived]
            impl #impl_generics #krate::__private::Derived for #name #type_generics where #bounds {
                const __API_ENVELOPE_NAMES: #krate::__private::Names = #names;

                fn __api_envelope_source(&self) -> #krate::__private::Source<'_> {
                    use #krate::__private::Source::Row as __api_envelope_Row;
                    match *self { #sources }
                }

                fn __api_envelope_codes(
                    __api_envelope_codes: &mut #krate::Codes,
                    __api_envelope_picked: ::core::option::Option<&#krate::__private::Picked>,
                ) {
                    if #krate::__private::add_table::<Self>(__api_envelope_codes, &__API_ENVELOPE_TABLE, &[#(#types),*], __api_envelope_picked) {
                        use #krate::__private::NoTree as _;
                        #forwarded
                    }
                }
            }

            #[automatically_derived]
            impl #impl_generics #krate::ApiError for #name #type_generics where #bounds {
                fn code(&self) -> &::core::primitive::str {
                    #krate::__private::Table::code(&__API_ENVELOPE_TABLE, #source)
                }
                fn status(&self) -> #krate::http::StatusCode {
                    #krate::__private::Table::status(&__API_ENVELOPE_TABLE, #source)
                }
                fn retry(&self) -> #krate::Retry {
                    #krate::__private::Table::retry(&__API_ENVELOPE_TABLE, #source)
                }
                fn retry_after(&self) -> ::core::option::Option<::core::time::Duration> {
                    match *self {
                        #waits
                        _ => #krate::__private::Table::retry_after(&__API_ENVELOPE_TABLE, #source),
                    }
                }
                fn describe(&self, __api_envelope_facts: &mut #krate::Facts) {
                    #krate::__private::Table::describe(&__API_ENVELOPE_TABLE, #source, __api_envelope_facts);
                    match *self {
                        #facts
                        _ => {}
                    }
                }
                fn codes(__api_envelope_codes: &mut #krate::Codes) {
                    <Self as #krate::__private::Derived>::__api_envelope_codes(__api_envelope_codes, ::core::option::Option::None);
                }
            }

            #conversions
            #standalone
        },
    );
    items.extend(warnings::warnings(model));
    items
}

/// The same impls with no content, so that the mistakes are the only errors.
pub(super) fn fallback(model: &Model<'_>) -> TokenStream {
    let krate = &model.krate;
    let name = &model.input.ident;
    let (impl_generics, type_generics, _) = model.input.generics.split_for_impl();
    let (bounds, conversions) = (model.written_bounds(), from::fallback(model));
    // `for<…>` lets a bound be false without an error.
    let standalone = model.standalone.then(|| {
        quote! {
            impl #impl_generics ::core::fmt::Display for #name #type_generics where #bounds {
                fn fmt(&self, _: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    ::core::unreachable!()
                }
            }
            impl #impl_generics ::core::error::Error for #name #type_generics
            where #bounds for<'__api_envelope> Self: ::core::fmt::Debug {}
        }
    });
    in_block(
        model,
        quote! {
            impl #impl_generics #krate::ApiError for #name #type_generics
            where #bounds for<'__api_envelope> Self: ::core::error::Error
            {
                fn code(&self) -> &::core::primitive::str {
                    ::core::unreachable!()
                }
                fn status(&self) -> #krate::http::StatusCode {
                    ::core::unreachable!()
                }
            }
            #conversions
            #standalone
        },
    )
}

/// Adds the impls that follow from `ApiError`, and keeps all of it out of the user's namespace.
fn in_block(model: &Model<'_>, items: TokenStream) -> TokenStream {
    let krate = &model.krate;
    let name = &model.input.ident;
    let (_, type_generics, _) = model.input.generics.split_for_impl();
    let turbofish = type_generics.as_turbofish();
    let error = quote!(#name #turbofish);
    let [params, written] =
        [params(model), model.written_bounds()].map(|all| with_self(all, &error));
    // `for<…>` lets these be false, as for a type that is not `Send`, without an error.
    let bounds =
        quote!(#written for<'__api_envelope> #error: #krate::ApiError + ::core::marker::Sized,);
    let frameworks = (!model.no_response)
        .then(|| quote!(#krate::__private::impl_frameworks! { [#params] [#error] [#bounds] }));
    quote! {
        #[allow(deprecated)]
        const _: () = {
            #items
            #frameworks

            #[automatically_derived]
            impl<'__api_envelope_boxed, #params> ::core::convert::From<#error>
                for #krate::__private::Box<dyn #krate::ApiError + ::core::marker::Send + ::core::marker::Sync + '__api_envelope_boxed>
            where
                #bounds
                for<'__api_envelope> #error: ::core::marker::Send + ::core::marker::Sync + '__api_envelope_boxed,
            {
                fn from(__api_envelope_error: #error) -> Self {
                    #krate::__private::Box::new(__api_envelope_error)
                }
            }
        };
    }
}

/// The generic parameters of an impl, without the angle brackets.
fn params(model: &Model<'_>) -> TokenStream {
    let (impl_generics, ..) = model.input.generics.split_for_impl();
    let mut tokens: Vec<proc_macro2::TokenTree> =
        quote!(#impl_generics).into_iter().skip(1).collect();
    tokens.pop();
    tokens.into_iter().collect()
}
