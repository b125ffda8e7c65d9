//! Wraps the body between the check of the request and the making of the page.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Type, spanned::Spanned};

use super::{
    function::refilled,
    openapi,
    parameters::Candidate,
    settings::Settings,
    sort::Sort,
    validate::{Body, Handler, edit_rows},
};
use crate::names::{own, pointing_at};

pub(super) fn expand(settings: &Settings, mut handler: Handler) -> TokenStream {
    let Some(body) = &handler.body else { return function(settings, handler, TokenStream::new()) };
    let krate = &settings.krate;
    let name = &handler.function.sig.ident;
    let rows_type = &handler.rows;
    let [plan, rows, error] = ["plan", "rows", "error"].map(|name| own(name, Span::call_site()));
    let found = own("found", pointing_at(name));

    let checks = handler.candidates.list.iter().map(|candidate| candidate.check(krate, &found));
    let spec = spec(settings, name);
    let run = run(settings, &handler, body);
    let key_of = key_of(settings, &handler);
    let refuse = of_list(settings, rows_type, "refuse", Some(quote!(#error)));
    let finish = of_list(settings, rows_type, "finish", Some(quote!(#rows, #plan, #key_of)));
    let may_be_documented = handler.function.sig.receiver().is_none()
        && openapi::documented(settings, rows_type, None, &handler.function.attrs).is_none();
    let warning = may_be_documented.then(|| openapi::placement_warning(settings, name));
    let checks = quote! {
        let __api_envelope_spec: &'static #krate::__private::Spec = &#spec;
        let #found = ();
        use #krate::__private::OtherParameter as _;
        #(#checks)*
    };
    let checks = handler.candidates.prepare(krate, &mut handler.function, checks);
    let content = quote! {
        #warning
        #checks
        let #plan = match #krate::__private::begin(#found) {
            ::core::result::Result::Ok(#plan) => #plan,
            ::core::result::Result::Err(#error) => return #refuse,
        };
        let #rows: #rows_type = #run;
        #finish
    };
    function(settings, handler, content)
}

/// The signature that the function will have once its mistakes are mended, and its body.
pub(super) fn fallback(settings: &Settings, handler: Handler) -> TokenStream {
    let run = handler.body.as_ref().map(|body| run(settings, &handler, body));
    let params = handler.candidates.list.iter().map(Candidate::touch);
    let content = quote!(#(#params)* let _ = #run; ::core::unreachable!());
    function(settings, handler, content)
}

fn function(settings: &Settings, handler: Handler, content: TokenStream) -> TokenStream {
    let Handler { mut function, rows, body, filter, .. } = handler;
    let paged = of_list(settings, &rows, "Paged", None);
    edit_rows(&mut function.sig, |ty| *ty = Type::Verbatim(paged));
    function.body = function.body.zip(body).map(|(old, Body { attrs, wrapper, .. })| {
        let content = match wrapper {
            None => content,
            Some(wrapper) if wrapper.is_empty() => quote!(async move { #content }),
            Some(wrapper) => quote!(#wrapper(async move { #content })),
        };
        refilled(&old, quote!(#attrs #content))
    });
    let Some(documented) = openapi::documented(settings, &rows, filter.as_ref(), &function.attrs)
    else {
        return function.into_token_stream();
    };
    // Only the runtime knows whether it has the feature.
    let (krate, attrs) = (&settings.krate, std::mem::take(&mut function.attrs));
    quote!(#krate::__private::if_utoipa! { [#(#documented)*] [#(#attrs)*] #function })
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
fn run(settings: &Settings, handler: &Handler, body: &Body) -> TokenStream {
    let (krate, rows, mut block) = (&settings.krate, &handler.rows, body.block.clone());
    if handler.function.sig.asyncness.is_none() && body.wrapper.is_none() {
        return quote!(#krate::__private::run(move || -> #rows #block));
    }
    // As the user's own, the braces of a body on one line would be linted as unnecessary.
    block.set_span(pointing_at(&block));
    quote! {
        async move {
            if let ::core::option::Option::Some(__api_envelope_never) = #krate::__private::never::<#rows>() {
                return __api_envelope_never;
            }
            #block
        }
        .await
    }
}

fn spec(settings: &Settings, name: &Ident) -> TokenStream {
    let Settings { krate, default_limit, max_limit, ignore, backward, .. } = settings;
    let name = name.to_string();
    let sort = settings.sort.iter().map(|Sort { field, column, descending }| {
        let name = &field.name;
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
    let item = own("item", Span::call_site());
    let fields = match &settings.key {
        Some(function) => quote!(#function(#item)),
        None => {
            let fields = settings.sort.iter().map(|sort| {
                let members = &sort.field.members;
                quote!(::core::clone::Clone::clone(&#item #(.#members)*))
            });
            quote!(#(#fields),*)
        }
    };
    let at_key = handler.key.as_ref().map_or(handler.function.sig.ident.span(), Spanned::span);
    let at_key = pointing_at(&Ident::new("key", at_key));
    let value = own("fields", at_key);
    let fields =
        if settings.key.is_none() && settings.sort.len() > 1 { quote!((#fields)) } else { fields };
    let key = quote_spanned!(at_key=> <_ as #krate::__private::KeyOf<_>>::from_fields(#value));
    quote!(|#item| { let #value = #fields; #key })
}
