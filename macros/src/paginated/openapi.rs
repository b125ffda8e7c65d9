//! Adds `limit`, `cursor` and the page to a `#[utoipa::path]` below `#[paginated]`.

use proc_macro2::{Literal, TokenStream, TokenTree};
use quote::quote;
use syn::{Attribute, Meta, Type};

use super::parse::Settings;

/// The attributes with the page documented, if one of them is `#[utoipa::path(...)]`.
pub(super) fn documented(
    settings: &Settings,
    rows: &Type,
    attrs: &[Attribute],
) -> Option<Vec<Attribute>> {
    let mut attrs = attrs.to_vec();
    let list = attrs.iter_mut().find_map(|attr| match &mut attr.meta {
        Meta::List(list)
            if list.path.segments.iter().map(|part| &part.ident).eq(["utoipa", "path"]) =>
        {
            Some(list)
        }
        _ => None,
    })?;
    let krate = &settings.krate;
    let [default, max] =
        [settings.default_limit, settings.max_limit].map(Literal::usize_unsuffixed);
    list.tokens =
        prepend(&list.tokens, "params", quote!(#krate::__private::PageParams<#default, #max>));
    list.tokens = prepend(&list.tokens, "responses", quote!(#krate::__private::PageOf<#rows>));
    Some(attrs)
}

/// Puts `item` first in `key(...)`, where what the user wrote can still override it.
fn prepend(arguments: &TokenStream, key: &str, item: TokenStream) -> TokenStream {
    let mut tokens: Vec<TokenTree> = arguments.clone().into_iter().collect();
    for at in 1..tokens.len() {
        if let [TokenTree::Ident(name), TokenTree::Group(list)] = &tokens[at - 1..=at]
            && name == key
        {
            let rest = list.stream();
            tokens.splice(at..=at, quote!((#item, #rest)));
            return tokens.into_iter().collect();
        }
    }
    let has_comma =
        matches!(tokens.last(), Some(TokenTree::Punct(punct)) if punct.as_char() == ',');
    let (comma, key) = ((!has_comma).then(|| quote!(,)), quote::format_ident!("{key}"));
    quote!(#arguments #comma #key(#item))
}
