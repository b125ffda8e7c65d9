//! The expansion: a table of the variants, one match for a value's row, and one for its fields.

mod arms;
mod standalone;
mod table;

use proc_macro2::TokenStream;
use quote::quote;

use self::arms::Arms;
use super::model::Model;

pub(super) fn expand(model: &Model<'_>) -> TokenStream {
    let krate = &model.krate;
    let name = &model.input.ident;
    let (impl_generics, type_generics, _) = model.input.generics.split_for_impl();
    let bounds = model.api_error_bounds();
    let table = table::table(model);
    let Arms { sources, facts, waits } = Arms::new(model);
    let forwarded = model.variants.iter().filter_map(|variant| variant.forwarded());
    let standalone = model.standalone.then(|| standalone::standalone(model));

    in_block(
        model,
        quote! {
            #table

            impl #impl_generics #name #type_generics where #bounds {
                fn __api_error_source(&self) -> #krate::__private::Source<'_> {
                    use #krate::__private::Source::Row as __Row;
                    match *self { #sources }
                }
            }

            #[automatically_derived]
            impl #impl_generics #krate::ApiError for #name #type_generics where #bounds {
                fn code(&self) -> &::core::primitive::str {
                    __TABLE.code(self.__api_error_source())
                }
                fn status(&self) -> #krate::http::StatusCode {
                    __TABLE.status(self.__api_error_source())
                }
                fn retry(&self) -> #krate::Retry {
                    __TABLE.retry(self.__api_error_source())
                }
                fn retry_after(&self) -> ::core::option::Option<::core::time::Duration> {
                    match *self {
                        #waits
                        _ => __TABLE.retry_after(self.__api_error_source()),
                    }
                }
                fn describe(&self, __facts: &mut #krate::Facts) {
                    __TABLE.describe(self.__api_error_source(), __facts);
                    match *self {
                        #facts
                        _ => {}
                    }
                }
                fn codes(__codes: &mut #krate::Codes) {
                    if #krate::__private::add_table::<Self>(__codes, &__TABLE) {
                        use #krate::__private::NoTree as _;
                        #(#krate::__private::TreeOf::<#forwarded>::codes(__codes);)*
                    }
                }
            }

            #standalone
        },
    )
}

/// The same impls with no content, so that the mistakes are the only errors.
pub(super) fn fallback(model: &Model<'_>) -> TokenStream {
    let krate = &model.krate;
    let name = &model.input.ident;
    let (impl_generics, type_generics, _) = model.input.generics.split_for_impl();
    let bounds = model.written_bounds();
    // `for<…>` lets a bound be false without an error.
    let standalone = model.standalone.then(|| {
        quote! {
            impl #impl_generics ::core::fmt::Display for #name #type_generics where #bounds {
                fn fmt(&self, _: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    ::core::unreachable!()
                }
            }
            impl #impl_generics ::std::error::Error for #name #type_generics
            where #bounds for<'__any> Self: ::core::fmt::Debug {}
        }
    });
    in_block(
        model,
        quote! {
            impl #impl_generics #krate::ApiError for #name #type_generics
            where #bounds for<'__any> Self: ::std::error::Error
            {
                fn code(&self) -> &::core::primitive::str {
                    ::core::unreachable!()
                }
                fn status(&self) -> #krate::http::StatusCode {
                    ::core::unreachable!()
                }
            }
            #standalone
        },
    )
}

/// Adds the impls that follow from `ApiError`, and keeps all of it out of the user's namespace.
fn in_block(model: &Model<'_>, items: TokenStream) -> TokenStream {
    let krate = &model.krate;
    let name = &model.input.ident;
    let (_, type_generics, _) = model.input.generics.split_for_impl();
    let error = quote!(#name #type_generics);
    let params = params(model);
    let written = model.written_bounds();
    // `for<…>` lets these be false, as for a type that is not `Send`, without an error.
    let bounds = quote!(#written for<'__any> #error: #krate::ApiError + ::core::marker::Sized,);
    let frameworks = (!model.no_response)
        .then(|| quote!(#krate::__private::impl_frameworks! { [#params] [#error] [#bounds] }));
    quote! {
        #[allow(deprecated)]
        const _: () = {
            #items
            #frameworks

            #[automatically_derived]
            impl<'__boxed, #params> ::core::convert::From<#error>
                for ::std::boxed::Box<dyn #krate::ApiError + ::core::marker::Send + ::core::marker::Sync + '__boxed>
            where
                #bounds
                for<'__any> #error: ::core::marker::Send + ::core::marker::Sync + '__boxed,
            {
                fn from(__error: #error) -> Self {
                    ::std::boxed::Box::new(__error)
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
