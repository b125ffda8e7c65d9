//! The arguments of an attribute: `flag`, `key = value` and `key(list)`.
//!
//! A value is kept as tokens until its key is known, so one bad value hides no other mistake.

use std::{fmt::Display, str::FromStr};

use proc_macro2::{Delimiter, Ident, Spacing, TokenStream, TokenTree};
use quote::quote;
use syn::{LitInt, LitStr, parse::Parse};

use crate::mistakes::{Mistakes, listed, nearest};

/// A key, and how to write it.
pub(crate) type Key = (&'static str, &'static str);

/// The tokens between two commas.
pub(crate) type Part = Vec<TokenTree>;

#[derive(Clone)]
pub(crate) struct Arg {
    pub(crate) key: Ident,
    pub(crate) name: &'static str,
    pub(crate) example: &'static str,
    /// How many arguments come before it.
    pub(crate) position: usize,
    pub(crate) form: Form,
    /// What follows `=`, or is inside the parentheses.
    pub(crate) value: TokenStream,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    Flag,
    Value,
    List,
    Malformed,
}

/// Why a value was not read.
pub(crate) enum Refusal {
    /// It is not the kind of thing that the key takes, which this names.
    Takes(&'static str),
    Because(syn::Error),
}

pub(crate) type Reading<T> = Result<T, Refusal>;

/// Splits at the commas that are outside angle brackets. What `macro_rules!` passes as one fragment
/// arrives in an invisible group, which is opened.
pub(crate) fn split(tokens: TokenStream) -> Vec<Part> {
    let (mut parts, mut part): (Vec<Part>, Part) = (Vec::new(), Vec::new());
    let (mut depth, mut in_arrow) = (0_usize, false);
    for token in opened(tokens) {
        let punct = match &token {
            TokenTree::Punct(punct) => Some((punct.as_char(), punct.spacing())),
            _ => None,
        };
        match punct {
            Some((',', _)) if depth == 0 => {
                parts.push(std::mem::take(&mut part));
                continue;
            }
            Some(('<', _)) => depth += 1,
            Some(('>', _)) if !in_arrow => depth = depth.saturating_sub(1),
            _ => {}
        }
        in_arrow = punct == Some(('-', Spacing::Joint));
        part.push(token);
    }
    parts.push(part);
    parts.retain(|part| !part.is_empty());
    parts
}

/// The tokens, with each invisible group replaced by its content.
pub(crate) fn opened(tokens: TokenStream) -> Vec<TokenTree> {
    let mut all: Vec<TokenTree> = Vec::new();
    for token in tokens {
        match token {
            TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
                all.extend(opened(group.stream()));
            }
            token => all.push(token),
        }
    }
    all
}

pub(crate) fn is_punct(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == wanted)
}

pub(crate) fn string_of(token: &TokenTree) -> Option<LitStr> {
    let TokenTree::Literal(literal) = token else { return None };
    match syn::Lit::new(literal.clone()) {
        syn::Lit::Str(text) => Some(text),
        _ => None,
    }
}

/// Adds `parts` to `args`. `explain` has advice for some parts that begin with none of the keys.
pub(crate) fn parse(
    parts: Vec<Part>,
    keys: &[&[Key]],
    explain: &dyn Fn(&[TokenTree]) -> Option<String>,
    args: &mut Vec<Arg>,
    mistakes: &mut Mistakes,
) {
    let keys: Vec<Key> = keys.concat();
    let names = || keys.iter().map(|(name, _)| *name);
    for part in parts {
        let word = part[0].to_string();
        let (TokenTree::Ident(key), Some(&(name, example))) =
            (part[0].clone(), keys.iter().find(|(name, _)| *name == word))
        else {
            let message = explain(&part).unwrap_or_else(|| match nearest(&word, names()) {
                _ if !matches!(part[0], TokenTree::Ident(_)) => {
                    format!("expected a key, one of {}", listed(names()))
                }
                Some(near) => format!("unknown key `{word}`; did you mean `{near}`?"),
                None => format!("unknown key `{word}`; write one of {}", listed(names())),
            });
            mistakes.at(&part[0], message);
            continue;
        };
        if args.iter().any(|arg| arg.name == name) {
            mistakes.at(key, format_args!("`{name}` is given twice; remove one"));
            continue;
        }
        let mut rest = part.into_iter().skip(1);
        let (form, value) = match rest.next() {
            None => (Form::Flag, TokenStream::new()),
            Some(token) if is_punct(&token, '=') => (Form::Value, rest.collect()),
            Some(TokenTree::Group(list)) if rest.len() == 0 => (Form::List, list.stream()),
            Some(other) => (Form::Malformed, std::iter::once(other).chain(rest).collect()),
        };
        args.push(Arg { key, name, example, position: args.len(), form, value });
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

    pub(crate) fn refuse<T>(&self, message: impl Display) -> Reading<T> {
        Err(Refusal::Because(self.error(message)))
    }

    pub(crate) fn flag(&self) -> Reading<()> {
        if self.form == Form::Flag { Ok(()) } else { Err(Refusal::Takes("no value here")) }
    }

    pub(crate) fn parse<T: Parse>(&self, what: &'static str) -> Reading<T> {
        let value = (self.form == Form::Value).then(|| syn::parse2(self.value.clone()).ok());
        value.flatten().ok_or(Refusal::Takes(what))
    }

    /// The value, if it is one token. This spares most values a parser.
    pub(crate) fn token(&self) -> Option<TokenTree> {
        let mut tokens = self.value.clone().into_iter();
        tokens.next().filter(|_| self.form == Form::Value && tokens.next().is_none())
    }

    pub(crate) fn string(&self) -> Reading<LitStr> {
        self.token().as_ref().and_then(string_of).ok_or(Refusal::Takes("a string in quotes"))
    }

    pub(crate) fn number<T: FromStr<Err: Display>>(&self, what: &'static str) -> Reading<T> {
        let number: Option<LitInt> = match self.token() {
            Some(TokenTree::Literal(literal)) => match syn::Lit::new(literal) {
                syn::Lit::Int(number) => Some(number),
                _ => None,
            },
            _ => None,
        };
        number.and_then(|number| number.base10_parse().ok()).ok_or(Refusal::Takes(what))
    }

    /// Reads each item of `key(a, b)`, and reports the mistakes of all.
    pub(crate) fn list<T>(
        &self,
        what: &'static str,
        mut read: impl FnMut(&[TokenTree], &[T]) -> syn::Result<T>,
    ) -> Reading<Vec<T>> {
        let parts = split(self.value.clone());
        if self.form != Form::List || parts.is_empty() {
            return Err(Refusal::Takes(what));
        }
        let (mut items, mut mistakes) = (Vec::new(), Mistakes::default());
        for part in parts {
            let item = mistakes.keep(read(&part, &items));
            items.extend(item);
        }
        mistakes.into_error().map_or(Ok(items), |error| Err(Refusal::Because(error)))
    }

    /// The value of `crate = path`.
    pub(crate) fn crate_path(&self) -> Reading<TokenStream> {
        self.parse::<syn::Path>("a path without quotes").map(|path| quote!(#path))
    }
}
