//! A status or a code that is a literal, or the name of a constant that only the compiler can read.

use proc_macro2::{TokenStream, TokenTree};

use crate::args::Arg;

#[derive(Clone)]
pub(super) struct Given<T> {
    /// The value, if the macro knows it.
    pub(super) value: Option<T>,
    /// The path, if it was written as one.
    pub(super) path: Option<TokenStream>,
}

impl<T> Given<T> {
    pub(super) fn known(value: T) -> Self {
        Self { value: Some(value), path: None }
    }
}

/// The last name of a value, if that is in capitals.
pub(super) fn name(arg: &Arg) -> Option<String> {
    let Some(TokenTree::Ident(last)) = arg.value.clone().into_iter().last() else { return None };
    Some(last.to_string()).filter(|name| !name.contains(char::is_lowercase))
}

/// A value that is the path of a constant.
pub(super) fn path(arg: &Arg) -> Option<TokenStream> {
    name(arg).and(arg.parse::<syn::Path>("").ok()).map(|_| arg.value.clone())
}
