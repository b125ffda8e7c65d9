//! Adds the parameters and the page to a `#[utoipa::path]` below `#[paginated]`.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};
use syn::{Attribute, Meta, Type};

use super::settings::Settings;
use crate::args::split;

fn is_utoipa_path(attr: &Attribute) -> bool {
    matches!(attr.meta, Meta::List(_))
        && attr.path().segments.iter().map(|part| &part.ident).eq(["utoipa", "path"])
}

pub(super) fn is_documented(attrs: &[Attribute]) -> bool {
    attrs.iter().any(is_utoipa_path)
}

/// The attributes with the page documented, if one of them is `#[utoipa::path(...)]`. `facts` is the
/// type that stands for the function.
pub(super) fn documented(
    krate: &TokenStream,
    facts: &Ident,
    rows: &Type,
    filter: Option<&Type>,
    attrs: &[Attribute],
) -> Option<Vec<Attribute>> {
    let mut attrs = attrs.to_vec();
    let Meta::List(list) = &mut attrs.iter_mut().find(|attr| is_utoipa_path(attr))?.meta else {
        return None;
    };
    // utoipa knows only the frameworks' `Query`, and would put a filter's fields in the path.
    let filter = filter.map(|filter| quote!(#filter).to_string());
    list.tokens = edit(&list.tokens, "params", |written| {
        let written = split(written).into_iter().map(TokenStream::from_iter).map(|item| {
            if Some(item.to_string()) == filter {
                quote!(#krate::__private::InQuery<#item>)
            } else {
                item
            }
        });
        quote!(#krate::__private::PageParams<#facts> #(, #written)*)
    });
    // The page goes first, so that what the user wrote can override it.
    list.tokens = edit(
        &list.tokens,
        "responses",
        |written| quote!(#krate::__private::PageOf<#rows, #facts>, #written),
    );
    Some(attrs)
}

/// A statement that warns if `#[utoipa::path]` ran first, and so documented no page.
///
/// That attribute leaves a type `__path_NAME` in the module. The import finds it if it is there, and
/// otherwise the name is the alias's.
pub(super) fn placement_warning(settings: &Settings, name: &Ident) -> TokenStream {
    let krate = &settings.krate;
    let left = format_ident!("__path_{}", name, span = proc_macro2::Span::call_site());
    let warn = quote_spanned!(name.span()=> .__api_envelope_page_is_not_documented());
    quote! {
        #krate::__private::if_utoipa! { [{
            type #left = #krate::__private::NoUtoipaPath;
            {
                use self::*;
                #krate::__private::placement::<#left>() #warn;
            }
        }] [] }
    }
}

/// Changes what is inside `key(...)`, which is added if it is not there.
fn edit(
    arguments: &TokenStream,
    key: &str,
    change: impl FnOnce(TokenStream) -> TokenStream,
) -> TokenStream {
    let mut tokens: Vec<TokenTree> = arguments.clone().into_iter().collect();
    for at in 1..tokens.len() {
        if let [TokenTree::Ident(name), TokenTree::Group(list)] = &tokens[at - 1..=at]
            && name == key
        {
            let changed = change(list.stream());
            tokens.splice(at..=at, quote!((#changed)));
            return tokens.into_iter().collect();
        }
    }
    let has_comma =
        matches!(tokens.last(), Some(TokenTree::Punct(punct)) if punct.as_char() == ',');
    let (comma, key) = ((!has_comma).then(|| quote!(,)), format_ident!("{key}"));
    let item = change(TokenStream::new());
    quote!(#arguments #comma #key(#item))
}
