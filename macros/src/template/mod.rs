//! `style!`, `page_style!` and the built-in styles: parse a template, and expand it to its tree.

mod parse;
mod tree;

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;

use self::{parse::Language, tree::Node};
use crate::{
    args::{self, Arg, Part, Reading, Refusal, string_of},
    keys::keys,
    mistakes::{Mistakes, listed, nearest},
};

const BASES: [&str; 7] = ["Nested", "Flat", "Drf", "OkFlag", "ErrorList", "Typed", "Problem"];
const USAGE: &str = "write `style!(\"name\", { \"code\": code, \"message\": message })`";

keys! {
    /// What stands between a style's name and its template.
    StyleKeys {
        base: TokenTree = ("base", "base = Typed", base),
        content_type: String = ("content_type", "content_type = \"application/problem+json\"", content_type),
    }
}

/// The input is the name of a language, the path of the runtime crate, and what the user wrote.
pub(crate) fn template(input: TokenStream) -> TokenStream {
    let mut parts = args::split(input).into_iter();
    let language = parts.next().map(|part| part[0].to_string()).unwrap_or_default();
    let krate: TokenStream = parts.next().unwrap_or_default().into_iter().collect();
    let (parts, mut mistakes): (Vec<Part>, Mistakes) = (parts.collect(), Mistakes::default());
    let (expansion, fallback) = match language.as_str() {
        "style" => (style(parts, &krate, &mut mistakes), quote!(#krate::Style::Nested)),
        "page" => (page(&parts, &krate, &mut mistakes), quote!(#krate::page_style!(items))),
        _ => {
            let node =
                parts.first().map(|part| parse::value(part, &Language::STOCK, &mut mistakes));
            let expand = |node: Node| match language.as_str() {
                "outline" => node.outline(0),
                _ => node.expand(&krate, &quote!(ErrorSlot)),
            };
            (node.map(expand), TokenStream::new())
        }
    };
    match expansion.filter(|_| mistakes.count() == 0) {
        Some(expansion) => expansion,
        None => {
            let errors = mistakes.into_compile_errors();
            quote!({ #errors #fallback })
        }
    }
}

fn style(
    mut parts: Vec<Part>,
    krate: &TokenStream,
    mistakes: &mut Mistakes,
) -> Option<TokenStream> {
    let name = parts.first().filter(|part| part.len() == 1).and_then(|part| string_of(&part[0]));
    let is_setting = |part: &Part| part.get(1).is_some_and(|token| args::is_punct(token, '='));
    let body = parts.iter().skip(1).rposition(|part| !is_setting(part));
    let (Some(name), Some(body)) = (name.filter(|name| !name.value().trim().is_empty()), body)
    else {
        let first: TokenStream = first_part(&parts);
        mistakes.at(first, format_args!("a style has a name and a template; {USAGE}"));
        return None;
    };
    let body: Node = parse::value(&parts.remove(body + 1), &Language::ERRORS, mistakes);
    let mut list: Vec<Arg> = Vec::new();
    args::parse(parts.split_off(1), &[StyleKeys::KEYS], &|_| None, &mut list, mistakes);
    let keys = StyleKeys::take(&mut list, mistakes);

    let base = keys.base.value.map_or(quote!(Nested), TokenStream::from);
    let content_type = match keys.content_type.value.filter(|name| name != "application/json") {
        Some(name) => quote!(::core::option::Option::Some(#name)),
        None => quote!(::core::option::Option::None),
    };
    let (text, has_code) = (body.to_string(), body.count("code") > 0);
    let (outline, body) = (body.outline(0), body.expand(krate, &quote!(ErrorSlot)));
    Some(quote!({
        const __API_ENVELOPE_BODY: #krate::__private::Node<#krate::__private::ErrorSlot> = #body;
        static __API_ENVELOPE_TEMPLATE: #krate::__private::Template = #krate::__private::Template {
            name: #name,
            base: #krate::Style::#base,
            content_type: #content_type,
            body: __API_ENVELOPE_BODY,
            write: |__api_envelope_error, __api_envelope_out| {
                #krate::__private::write_error::<#outline>(
                    &__API_ENVELOPE_BODY,
                    __api_envelope_error,
                    __api_envelope_out,
                )
            },
            text: #text,
            has_code: #has_code,
        };
        #krate::Style::Template(&__API_ENVELOPE_TEMPLATE)
    }))
}

fn page(parts: &[Part], krate: &TokenStream, mistakes: &mut Mistakes) -> Option<TokenStream> {
    const USAGE: &str = "write `page_style!({ \"data\": items, \"next\": next })`";
    let [template] = parts else {
        let message = "a page style is one template, with no name; its parameters are named by calls such as `.limit_param(\"per_page\")`";
        mistakes.at(first_part(parts), format_args!("{message}; {USAGE}"));
        return None;
    };
    let body: Node = parse::value(template, &Language::PAGES, mistakes);
    if mistakes.count() == 0 && body.count("items") != 1 {
        mistakes.at(
            first_part(parts),
            format_args!("a page has the slot `items` exactly once; {USAGE}"),
        );
    }
    let (text, body) = (body.to_string(), body.expand(krate, &quote!(PageSlot)));
    Some(quote!({
        static __API_ENVELOPE_TEMPLATE: #krate::__private::PageTemplate =
            #krate::__private::PageTemplate { body: #body, text: #text };
        #krate::__private::PageTemplate::style(&__API_ENVELOPE_TEMPLATE)
    }))
}

fn base(arg: &Arg) -> Reading<TokenTree> {
    let last = arg.value.clone().into_iter().last().ok_or(Refusal::Takes("a built-in style"))?;
    let word = last.to_string();
    match nearest(&word, BASES) {
        Some(name) if name == word => Ok(last),
        Some(name) => arg.refuse(format_args!("unknown base; did you mean `{name}`?")),
        None => {
            arg.refuse(format_args!("the base is a built-in style; write one of {}", listed(BASES)))
        }
    }
}

fn content_type(arg: &Arg) -> Reading<String> {
    let name = arg.string()?.value();
    let is_valid = name.contains('/')
        && name.trim() == name
        && name.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    if is_valid { Ok(name) } else { Err(Refusal::Takes("a media type in visible ASCII")) }
}

fn first_part(parts: &[Part]) -> TokenStream {
    parts.first().cloned().unwrap_or_default().into_iter().collect()
}
