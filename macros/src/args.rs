//! The arguments of an attribute: `flag`, `key = value` and `key(list)`.
//!
//! A value is kept as tokens until its key is known, so one bad value hides no other mistake.

use std::{fmt::Display, str::FromStr};

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::quote;
use syn::{LitInt, LitStr, parse::Parse};

use crate::mistakes::{Mistakes, listed, nearest};

/// A key, and how to write it.
pub(crate) type Key = (&'static str, &'static str);

pub(crate) struct Arg {
    pub(crate) key: Ident,
    pub(crate) name: &'static str,
    example: &'static str,
    form: Form,
    /// What follows `=`, or is inside the parentheses.
    pub(crate) value: TokenStream,
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Flag,
    Value,
    List,
    Malformed,
}

/// Splits at commas. What `macro_rules!` passes as one fragment arrives in an invisible group,
/// which is opened.
pub(crate) fn split(tokens: TokenStream) -> Vec<Vec<TokenTree>> {
    fn add(tokens: TokenStream, parts: &mut Vec<Vec<TokenTree>>, part: &mut Vec<TokenTree>) {
        for token in tokens {
            match token {
                TokenTree::Punct(punct) if punct.as_char() == ',' => {
                    parts.push(std::mem::take(part))
                }
                TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
                    add(group.stream(), parts, part);
                }
                token => part.push(token),
            }
        }
    }
    let (mut parts, mut part) = (Vec::new(), Vec::new());
    add(tokens, &mut parts, &mut part);
    parts.push(part);
    parts.retain(|part| !part.is_empty());
    parts
}

/// Adds the arguments in `tokens` to `args`. `misplaced` explains a key that belongs elsewhere.
pub(crate) fn parse(
    tokens: TokenStream,
    keys: &[&[Key]],
    misplaced: impl Fn(&str) -> Option<String>,
    args: &mut Vec<Arg>,
    mistakes: &mut Mistakes,
) {
    let keys = || keys.iter().copied().flatten();
    let names = || keys().map(|(name, _)| *name);
    for part in split(tokens) {
        let mut rest = part.into_iter();
        let key = match rest.next() {
            Some(TokenTree::Ident(key)) => key,
            other => {
                mistakes.at(other, format_args!("expected a key, one of {}", listed(names())));
                continue;
            }
        };
        let word = key.to_string();
        let Some(&(name, example)) = keys().find(|(name, _)| *name == word) else {
            let message = misplaced(&word).unwrap_or_else(|| match nearest(&word, names()) {
                Some(near) => format!("unknown key `{word}`; did you mean `{near}`?"),
                None => format!("unknown key `{word}`; write one of {}", listed(names())),
            });
            mistakes.at(key, message);
            continue;
        };
        if args.iter().any(|arg| arg.name == name) {
            mistakes.at(key, format_args!("`{name}` is given twice; remove one"));
            continue;
        }
        let (form, value) = match rest.next() {
            None => (Form::Flag, TokenStream::new()),
            Some(TokenTree::Punct(punct)) if punct.as_char() == '=' => {
                (Form::Value, rest.collect())
            }
            Some(TokenTree::Group(list)) if rest.len() == 0 => (Form::List, list.stream()),
            Some(other) => (Form::Malformed, std::iter::once(other).chain(rest).collect()),
        };
        args.push(Arg { key, name, example, form, value });
    }
}

impl Arg {
    /// An error at the value.
    pub(crate) fn error(&self, message: impl Display) -> syn::Error {
        if self.value.is_empty() {
            syn::Error::new(self.key.span(), message)
        } else {
            syn::Error::new_spanned(&self.value, message)
        }
    }

    pub(crate) fn expected(&self, what: &str) -> syn::Error {
        let tokens: Vec<TokenTree> = self.value.clone().into_iter().collect();
        if let [TokenTree::Literal(_), TokenTree::Ident(next), ..] = tokens.as_slice() {
            return syn::Error::new(next.span(), format_args!("write a comma before `{next}`"));
        }
        self.error(format_args!("`{}` takes {what}; write `{}`", self.name, self.example))
    }

    pub(crate) fn is_flag(&self) -> bool {
        self.form == Form::Flag
    }

    pub(crate) fn flag(&self) -> syn::Result<Ident> {
        if self.is_flag() { Ok(self.key.clone()) } else { Err(self.expected("no value here")) }
    }

    pub(crate) fn parse<T: Parse>(&self, what: &str) -> syn::Result<T> {
        let value = (self.form == Form::Value).then(|| syn::parse2(self.value.clone()).ok());
        value.flatten().ok_or_else(|| self.expected(what))
    }

    /// The value, if it is one token. This spares most values a parser.
    pub(crate) fn token(&self) -> Option<TokenTree> {
        let mut tokens = self.value.clone().into_iter();
        tokens.next().filter(|_| self.form == Form::Value && tokens.next().is_none())
    }

    fn literal(&self) -> Option<syn::Lit> {
        match self.token()? {
            TokenTree::Literal(literal) => Some(syn::Lit::new(literal)),
            _ => None,
        }
    }

    pub(crate) fn string(&self) -> syn::Result<LitStr> {
        match self.literal() {
            Some(syn::Lit::Str(text)) => Ok(text),
            _ => Err(self.expected("a string in quotes")),
        }
    }

    pub(crate) fn number<T: FromStr<Err: Display>>(&self, what: &str) -> syn::Result<T> {
        let number: Option<LitInt> = match self.literal() {
            Some(syn::Lit::Int(number)) => Some(number),
            _ => None,
        };
        number.and_then(|number| number.base10_parse().ok()).ok_or_else(|| self.expected(what))
    }

    pub(crate) fn list(&self, what: &str) -> syn::Result<Vec<Vec<TokenTree>>> {
        let items = split(self.value.clone());
        if self.form == Form::List && !items.is_empty() {
            Ok(items)
        } else {
            Err(self.expected(what))
        }
    }

    /// The value of `crate = path`.
    pub(crate) fn crate_path(&self) -> syn::Result<TokenStream> {
        self.parse::<syn::Path>("a path without quotes").map(|path| quote!(#path))
    }
}
