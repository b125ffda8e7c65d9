//! Wraps the body between the check of the request and the making of the page.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Type, ext::IdentExt, spanned::Spanned};

use super::{
    function::refilled,
    openapi,
    parameters::Candidate,
    settings::{Order, Settings},
    validate::{Body, Handler, edit_rows},
};
use crate::names::{own, pointing_at};

pub(super) fn expand(settings: &Settings, mut handler: Handler) -> TokenStream {
    let Some(body) = &handler.body else { return function(settings, handler, TokenStream::new()) };
    let krate = &settings.krate;
    let name = &handler.function.sig.ident;
    let rows_type = &handler.rows;
    let [plan, rows, unmapped, error] =
        ["plan", "rows", "unmapped", "error"].map(|name| own(name, Span::call_site()));
    let found = own("found", pointing_at(name));

    let checks = handler.candidates.list.iter().map(|candidate| candidate.check(krate, &found));
    let spec = spec(settings, name);
    let run = run(settings, &handler, body);
    let hooks = hooks(settings, &handler);
    let refuse = of_list(settings, rows_type, "List::refuse", Some(quote!(#error)));
    let finish = match key_of(settings, &handler) {
        Some(key_of) => of_list(
            settings,
            rows_type,
            "List::finish",
            Some(quote!(#rows, #plan, #unmapped, #key_of)),
        ),
        None => of_list(
            settings,
            rows_type,
            "OpaqueList::finish",
            Some(quote!(#rows, #plan, #unmapped)),
        ),
    };
    let may_be_documented = handler.function.sig.receiver().is_none()
        && !openapi::is_documented(&handler.function.attrs);
    let warning = may_be_documented.then(|| openapi::placement_warning(settings, name));
    let checks = quote! {
        let __api_envelope_spec: &'static #krate::__private::Spec = &#spec;
        let __api_envelope_hooks = #hooks;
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
        let #unmapped = {
            use #krate::__private::OtherItems as _;
            use #krate::__private::RowsAreItems as _;
            (&#rows).__api_envelope_unmapped()
        };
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
    let Handler { mut function, rows, body, filter, is_in_body, .. } = handler;
    let paged = of_list(settings, &rows, "List::Paged", None);
    edit_rows(&mut function.sig, |ty| *ty = Type::Verbatim(paged));
    function.body = function.body.zip(body).map(|(old, Body { attrs, wrapper, .. })| {
        let content = match wrapper {
            None => content,
            Some(wrapper) if wrapper.is_empty() => quote!(async move { #content }),
            Some(wrapper) => quote!(#wrapper(async move { #content })),
        };
        refilled(&old, quote!(#attrs #content))
    });
    let name = &function.sig.ident;
    let list = own(format_args!("list_{}", name.unraw()), Span::call_site());
    let Some(documented) =
        openapi::documented(&settings.krate, &list, &rows, filter.as_ref(), &function.attrs)
    else {
        return function.into_token_stream();
    };
    // Only the runtime knows whether it has the feature.
    let (krate, spec, attrs) =
        (&settings.krate, spec(settings, name), std::mem::take(&mut function.attrs));
    let facts = quote! {
        #[allow(non_camel_case_types, dead_code)]
        struct #list;
        impl #krate::__private::Documented for #list {
            const SPEC: &'static #krate::__private::Spec = &#spec;
            const IN_BODY: ::core::primitive::bool = #is_in_body;
        }
    };
    quote!(#krate::__private::if_utoipa! { [#facts #(#documented)*] [#(#attrs)*] #function })
}

/// `<Rows as Trait>::item(arguments)`, from `Trait::item`. It has the span of `Rows`, so that the compiler reports a
/// type that is no list once for all of its uses.
fn of_list(
    settings: &Settings,
    rows: &Type,
    item: &str,
    arguments: Option<TokenStream>,
) -> TokenStream {
    let spans: Vec<Span> = rows.to_token_stream().into_iter().map(|token| token.span()).collect();
    let (krate, first, last) = (&settings.krate, spans[0], spans[spans.len() - 1]);
    let (list, item) = item.split_once("::").unwrap_or_default();
    let (start, list, item) =
        (quote_spanned!(first=> <), Ident::new(list, Span::call_site()), Ident::new(item, last));
    let call = arguments.map(|arguments| quote_spanned!(last=> (#arguments)));
    quote!(#start #rows as #krate::__private::#list>::#item #call)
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

pub(super) fn optional(value: Option<impl ToTokens>) -> TokenStream {
    value.map_or(
        quote!(::core::option::Option::None),
        |value| quote!(::core::option::Option::Some(#value)),
    )
}

pub(super) fn spec(settings: &Settings, name: &Ident) -> TokenStream {
    let Settings { krate, default_limit, max_limit, ignore, backward, .. } = settings;
    let (name, items) = (name.to_string(), optional(settings.items.as_ref()));
    let max_offset = optional(settings.max_offset);
    let order = match &settings.order {
        Order::Fixed(sort) => {
            let fields = sort.iter().map(|field| field.expand(krate, false));
            quote!(Fixed(&[#(#fields),*]))
        }
        Order::Chosen(sorts) => quote!(Chosen(<#sorts as #krate::Sort>::SORTS)),
        Order::Opaque => quote!(Opaque),
    };
    quote! {
        #krate::__private::Spec {
            handler: #name,
            order: #krate::__private::Order::#order,
            default_limit: #default_limit,
            max_limit: #max_limit,
            max_offset: #max_offset,
            ignore: &[#(#ignore),*],
            backward: #backward,
            items: #items,
        }
    }
}

fn hooks(settings: &Settings, handler: &Handler) -> TokenStream {
    let krate = &settings.krate;
    let choice_of = optional(match &settings.order {
        Order::Chosen(sorts) => Some(chosen_by(settings, handler, sorts, "choice_of")),
        _ => None,
    });
    let [read, write] =
        [&settings.read_cursor, &settings.write_cursor].map(|path| optional(path.as_ref()));
    // With the key named, a function of another type is reported where it is written.
    let has_hooks = settings.read_cursor.is_some() || matches!(settings.order, Order::Chosen(_));
    let key = handler.key.as_ref().filter(|_| has_hooks).map(|key| quote!(::<#key>));
    quote! {
        #krate::__private::Hooks #key {
            choice_of: #choice_of,
            read_cursor: #read,
            write_cursor: #write,
            state: {
                static __API_ENVELOPE_STATE: #krate::__private::ListState = #krate::__private::ListState::new();
                &__API_ENVELOPE_STATE
            },
        }
    }
}

/// A method of `ChosenBy`. Each has one span, so that another key is reported once.
fn chosen_by(settings: &Settings, handler: &Handler, sorts: &Type, method: &str) -> TokenStream {
    let (krate, method) = (&settings.krate, Ident::new(method, Span::call_site()));
    let key = handler.key.as_ref().unwrap_or(sorts);
    quote!(<#key as #krate::__private::ChosenBy<#sorts>>::#method)
}

/// A closure from the number of the sort and an item to its key. An opaque list has none.
fn key_of(settings: &Settings, handler: &Handler) -> Option<TokenStream> {
    let krate = &settings.krate;
    let item = own("item", Span::call_site());
    let fields = match (&settings.order, &settings.key) {
        (Order::Opaque, _) => return None,
        (Order::Chosen(sorts), _) => {
            let [choice, item] = ["choice", "item"].map(|name| own(name, pointing_at(sorts)));
            let key = quote!(<#sorts as #krate::__private::SortOf<_>>::key_of(#choice, #item));
            let from_sort = chosen_by(settings, handler, sorts, "from_sort");
            return Some(quote!(|#choice, #item| #from_sort(#key)));
        }
        (_, Some(function)) => quote!(#function(#item)),
        (Order::Fixed(sort), None) => {
            let fields = sort.iter().map(|field| field.value(&item));
            if sort.len() > 1 { quote!((#(#fields),*)) } else { quote!(#(#fields)*) }
        }
    };
    let at_key = handler.key.as_ref().map_or(handler.function.sig.ident.span(), Spanned::span);
    let at_key = pointing_at(&Ident::new("key", at_key));
    let value = own("fields", at_key);
    let key = quote_spanned!(at_key=> <_ as #krate::__private::KeyOf<_>>::from_fields(#value));
    Some(quote!(|_, #item| { let #value = #fields; #key }))
}
