//! What can be told about a type from how it is written.

use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{GenericArgument, PathArguments, Type};

use crate::args::is_punct;

/// The type inside any parentheses and invisible groups.
pub(crate) fn peel(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => peel(&group.elem),
        Type::Paren(paren) => peel(&paren.elem),
        _ => ty,
    }
}

/// The type behind any references.
pub(crate) fn referent(ty: &Type) -> &Type {
    match peel(ty) {
        Type::Reference(reference) => referent(&reference.elem),
        ty => ty,
    }
}

/// The type arguments of a type written as `name<…>`, with any path before it.
pub(crate) fn arguments_of<'a>(ty: &'a Type, name: &str) -> Option<Vec<&'a Type>> {
    let Type::Path(path) = peel(ty) else { return None };
    let segment = path.path.segments.last().filter(|segment| segment.ident == name)?;
    let PathArguments::AngleBracketed(list) = &segment.arguments else { return Some(Vec::new()) };
    let types = list.args.iter().filter_map(|argument| match argument {
        GenericArgument::Type(ty) => Some(ty),
        _ => None,
    });
    Some(types.collect())
}

/// `T` of an `Option<T>`, or else the type itself.
pub(crate) fn unoptional(ty: &Type) -> &Type {
    arguments_of(ty, "Option").and_then(|inner| inner.first().copied()).unwrap_or(ty)
}

/// Whether the type is written as text, a number or a `bool`. Asking the compiler about each such
/// field would slow it for nothing.
pub(crate) fn is_plain(ty: &Type) -> bool {
    plain_name(ty).is_some()
}

/// The name of such a type.
pub(crate) fn plain_name(ty: &Type) -> Option<String> {
    const PLAIN: [&str; 18] = [
        "String", "str", "u64", "i64", "u32", "i32", "usize", "bool", "char", "f32", "f64", "i8",
        "i16", "i128", "isize", "u8", "u16", "u128",
    ];
    let Type::Path(path) = referent(ty) else { return None };
    Some(path.path.get_ident()?.to_string()).filter(|name| PLAIN.contains(&name.as_str()))
}

/// Gets a word, and whether it is a lifetime's name.
pub(crate) type Replace<'a> = dyn FnMut(&Ident, bool) -> Option<TokenStream> + 'a;

/// Works on tokens, so that it reaches into macro calls.
pub(crate) fn replace_words(tokens: TokenStream, replace: &mut Replace<'_>) -> TokenStream {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let replaced = tokens.iter().enumerate().map(|(at, token)| match token {
        TokenTree::Ident(word) => replace(word, at > 0 && is_punct(&tokens[at - 1], '\''))
            .unwrap_or_else(|| word.to_token_stream()),
        TokenTree::Group(group) => {
            let mut new = Group::new(group.delimiter(), replace_words(group.stream(), replace));
            new.set_span(group.span());
            new.into_token_stream()
        }
        token => token.to_token_stream(),
    });
    replaced.collect()
}

/// The tokens with each lifetime for which `rename` has a new name.
pub(crate) fn with_lifetimes(
    tokens: impl ToTokens,
    mut rename: impl FnMut(&Ident) -> Option<Ident>,
) -> TokenStream {
    replace_words(tokens.into_token_stream(), &mut |word, is_lifetime| {
        is_lifetime.then(|| rename(word))?.map(ToTokens::into_token_stream)
    })
}

/// The tokens with `Self` spelled out, for an impl on another type. `ty` needs its `::<…>`, because
/// `Self` can begin an expression.
pub(crate) fn with_self(tokens: TokenStream, ty: &TokenStream) -> TokenStream {
    replace_words(tokens, &mut |word, _| (word == "Self").then(|| ty.clone()))
}
