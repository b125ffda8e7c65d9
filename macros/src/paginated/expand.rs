//! Wraps the body between the check of the request and the making of the page.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Type, parse_quote, spanned::Spanned};

use super::{
    openapi,
    parse::{Function, Settings, Sort},
    validate::Handler,
};
use crate::types::pointing_at;

pub(super) fn expand(settings: &Settings, handler: Handler) -> TokenStream {
    let krate = &settings.krate;
    let name = &handler.function.sig.ident;
    let rows_type = &handler.rows;
    let [plan, rows, error] =
        ["plan", "rows", "error"].map(|name| Ident::new(name, Span::mixed_site()));
    let found = Ident::new("found", Span::mixed_site().located_at(name.span()));

    let search = handler.candidates.iter().map(|(param, cfgs)| {
        quote!(#(#cfgs)* let #found = #krate::__private::Parameter(&mut #param).add_to(#found);)
    });
    let spec = spec(settings, name);
    let body = body(settings, &handler);
    let key_of = key_of(settings, &handler);
    let refuse = of_list(settings, rows_type, "refuse", Some(quote!(#error)));
    let finish = of_list(settings, rows_type, "finish", Some(quote!(#rows, #plan, #key_of)));
    let content = quote! {
        let #plan = {
            use #krate::__private::OtherParameter as _;
            let #found = ();
            #(#search)*
            match #krate::__private::begin(#found, &#spec) {
                ::core::result::Result::Ok(#plan) => #plan,
                ::core::result::Result::Err(#error) => return #refuse,
            }
        };
        let #rows: #rows_type = #body;
        #finish
    };
    function(settings, handler, content)
}

/// The signature that the function will have once its mistakes are mended, and its body.
pub(super) fn fallback(settings: &Settings, handler: Handler) -> TokenStream {
    let body = body(settings, &handler);
    let params =
        handler.candidates.iter().map(|(param, cfgs)| quote!(#(#cfgs)* let _ = &mut #param;));
    let content = quote!(#(#params)* let _ = #body; ::core::unreachable!());
    function(settings, handler, content)
}

fn function(settings: &Settings, handler: Handler, content: TokenStream) -> TokenStream {
    let paged = of_list(settings, &handler.rows, "Paged", None);
    let Function { attrs, vis, mut sig, body } = handler.function;
    sig.output = parse_quote!(-> #paged);
    let block = quote_spanned!(body.span()=> { #content });
    let Some(documented) =
        openapi::documented(settings, &handler.rows, handler.filter.as_ref(), &attrs)
    else {
        return quote!(#(#attrs)* #vis #sig #block);
    };
    // Only the runtime knows whether it has the feature.
    let krate = &settings.krate;
    quote!(#krate::__private::if_utoipa! { [#(#documented)*] [#(#attrs)*] #vis #sig #block })
}

/// `<Rows as List>::item(arguments)`. It has the span of `Rows`, so that the compiler reports a
/// type that is no list once for all of its uses.
fn of_list(
    settings: &Settings,
    rows: &Type,
    item: &str,
    arguments: Option<TokenStream>,
) -> TokenStream {
    let spans: Vec<Span> = rows.to_token_stream().into_iter().map(|token| token.span()).collect();
    let (krate, first, last) = (&settings.krate, spans[0], spans[spans.len() - 1]);
    let (start, item) = (quote_spanned!(first=> <), Ident::new(item, last));
    let call = arguments.map(|arguments| quote_spanned!(last=> (#arguments)));
    quote!(#start #rows as #krate::__private::List>::#item #call)
}

/// An expression that runs the body, so that `return` and `?` leave only the body.
fn body(settings: &Settings, handler: &Handler) -> TokenStream {
    let (krate, rows, body) = (&settings.krate, &handler.rows, &handler.function.body);
    if handler.function.sig.asyncness.is_none() {
        return quote!(#krate::__private::run(move || -> #rows #body));
    }
    let never = Ident::new("never", Span::mixed_site());
    // As the user's own, the braces of a body on one line would be linted as unnecessary.
    let mut body = body.clone();
    body.set_span(Span::call_site().located_at(body.span()));
    quote! {
        async move {
            if let ::core::option::Option::Some(#never) = #krate::__private::never::<#rows>() {
                return #never;
            }
            #body
        }
        .await
    }
}

fn spec(settings: &Settings, name: &Ident) -> TokenStream {
    let Settings { krate, default_limit, max_limit, ignore, backward, .. } = settings;
    let name = name.to_string();
    let sort = settings.sort.iter().map(|Sort { name, column, descending, .. }| {
        quote!(#krate::__private::SortField { field: #name, column: #column, descending: #descending })
    });
    quote! {
        #krate::__private::Spec {
            handler: #name,
            sort: &[#(#sort),*],
            default_limit: #default_limit,
            max_limit: #max_limit,
            ignore: &[#(#ignore),*],
            backward: #backward,
        }
    }
}

/// A closure from an item to its key.
fn key_of(settings: &Settings, handler: &Handler) -> TokenStream {
    let krate = &settings.krate;
    let item = Ident::new("item", Span::mixed_site());
    let fields = match &settings.key {
        Some(function) => quote!(#function(#item)),
        None => {
            let members = settings.sort.iter().map(|sort| &sort.member);
            quote!(#(::core::clone::Clone::clone(&#item.#members)),*)
        }
    };
    let at_key = handler.key.as_ref().map_or(handler.function.sig.ident.span(), Spanned::span);
    let at_key = pointing_at(&Ident::new("key", at_key));
    let value = Ident::new("fields", Span::mixed_site().located_at(at_key));
    let fields =
        if settings.key.is_none() && settings.sort.len() > 1 { quote!((#fields)) } else { fields };
    let key = quote_spanned!(at_key=> <_ as #krate::__private::KeyOf<_>>::from_fields(#value));
    quote!(|#item| { let #value = #fields; #key })
}
