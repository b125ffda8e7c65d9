//! An attribute's arguments as a struct of typed fields.

use proc_macro2::{Delimiter, Group, Literal, TokenStream, TokenTree};

use crate::{
    args::{Arg, Form, Reading, Refusal, is_punct, string_of},
    mistakes::Mistakes,
};

/// Declares keys: for each its field, its spelling, an example, and the function that reads it.
macro_rules! keys {
    ($(#[$doc:meta])* $name:ident {
        $($field:ident: $type:ty = ($key:literal, $example:literal, $read:expr),)*
    }) => {
        $(#[$doc])*
        pub(super) struct $name {
            $(pub(super) $field: $crate::keys::Setting<$type>,)*
        }

        impl $name {
            pub(super) const KEYS: &[$crate::args::Key] = &[$(($key, $example)),*];

            /// Moves these keys out of `args`.
            fn take(
                args: &mut Vec<$crate::args::Arg>,
                mistakes: &mut $crate::mistakes::Mistakes,
            ) -> Self {
                Self { $($field: $crate::keys::Setting::take(args, $key, $read, mistakes),)* }
            }

            /// The arguments that were given.
            #[allow(dead_code)]
            pub(super) fn given(&self) -> Vec<&$crate::args::Arg> {
                $crate::keys::given(&[$(self.$field.arg.as_ref()),*])
            }
        }
    };
}
pub(crate) use keys;

pub(crate) fn given<'a>(args: &[Option<&'a Arg>]) -> Vec<&'a Arg> {
    args.iter().copied().flatten().collect()
}

/// One key of an attribute. With an `arg` and no `value`, it was refused.
pub(crate) struct Setting<T> {
    pub(crate) arg: Option<Arg>,
    pub(crate) value: Option<T>,
}

impl<T> Setting<T> {
    pub(crate) fn take(
        args: &mut Vec<Arg>,
        name: &str,
        read: fn(&Arg) -> Reading<T>,
        mistakes: &mut Mistakes,
    ) -> Self {
        let Some(arg) = remove(args, name) else { return Self { arg: None, value: None } };
        let value = match read(&arg) {
            Ok(value) => Some(value),
            Err(refusal) => {
                mistakes.add(advice(&arg, refusal, &|other| read(other).is_ok()));
                None
            }
        };
        Self { arg: Some(arg), value }
    }

    pub(crate) fn is_given(&self) -> bool {
        self.arg.is_some()
    }

    /// The argument and its value, if it was given and is well formed.
    pub(crate) fn get(&self) -> Option<(&Arg, &T)> {
        self.arg.as_ref().zip(self.value.as_ref())
    }
}

fn remove(args: &mut Vec<Arg>, name: &str) -> Option<Arg> {
    Some(args.swap_remove(args.iter().position(|arg| arg.name == name)?))
}

/// Says what to write: the user's own value, if another spelling of it would be accepted.
fn advice(arg: &Arg, refusal: Refusal, accepts: &dyn Fn(&Arg) -> bool) -> syn::Error {
    let what: &str = match refusal {
        Refusal::Takes(what) => what,
        Refusal::Because(error) => return error,
    };
    let (name, tokens): (&str, Vec<TokenTree>) =
        (arg.name, arg.value.clone().into_iter().collect());
    if let [TokenTree::Literal(_), TokenTree::Ident(next), ..] = tokens.as_slice() {
        return syn::Error::new(next.span(), format_args!("write a comma before `{next}`"));
    }
    let is_flag = accepts(&Arg { form: Form::Flag, value: TokenStream::new(), ..arg.clone() });
    match (tokens.as_slice(), arg.form) {
        ([TokenTree::Ident(word)], Form::Value) if is_flag && word == "true" => {
            return arg.error(format_args!("`{name}` takes no `true`; write `{name}` alone"));
        }
        ([TokenTree::Ident(word)], Form::Value) if is_flag && word == "false" => {
            return arg.error(format_args!("`{name}` is off unless it is written; remove it"));
        }
        ([TokenTree::Ident(next), ..], Form::Malformed) if is_flag => {
            return syn::Error::new(next.span(), format_args!("write a comma before `{next}`"));
        }
        _ => {}
    }
    let mended = spellings(&tokens).into_iter().find_map(|value| {
        let text = value.to_string().replace(" :: ", "::").replace(" ,", ",");
        let in_brackets = TokenTree::from(Group::new(Delimiter::Bracket, value.clone()));
        let forms = [
            (Form::Value, value.clone(), format!("{name} = {text}")),
            (Form::List, value, format!("{name}({text})")),
            (Form::Value, in_brackets.into(), format!("{name} = [{text}]")),
        ];
        forms.into_iter().find_map(|(form, value, text)| {
            accepts(&Arg { form, value, ..arg.clone() }).then_some(text)
        })
    });
    match mended {
        Some(mended) if arg.form != Form::Value => arg.error(format_args!("write `{mended}`")),
        mended => {
            let example = mended.as_deref().unwrap_or(arg.example);
            arg.error(format_args!("`{name}` takes {what}; write `{example}`"))
        }
    }
}

/// A value as it is, out of its quotes or brackets, and in quotes.
fn spellings(tokens: &[TokenTree]) -> Vec<TokenStream> {
    let is_sign = |token: &&TokenTree| [':', '=', '>'].iter().any(|sign| is_punct(token, *sign));
    let tokens = &tokens[tokens.iter().take_while(is_sign).count()..];
    if tokens.is_empty() {
        return Vec::new();
    }
    let mut all: Vec<TokenStream> = vec![tokens.iter().cloned().collect()];
    match tokens {
        [TokenTree::Group(group)] if !group.stream().is_empty() => all.push(group.stream()),
        // `30s` would be read as a number whose unit is ignored.
        [token] => all.extend(string_of(token).and_then(|text| text.parse().ok()).filter(|bare| {
            !syn::parse2::<syn::LitInt>(TokenStream::clone(bare))
                .is_ok_and(|n| !n.suffix().is_empty())
        })),
        _ => {}
    }
    let is_word = |token: &TokenTree| match token {
        TokenTree::Literal(_) => string_of(token).is_none(),
        token => matches!(token, TokenTree::Ident(_)) || is_punct(token, '-'),
    };
    if tokens.iter().all(is_word) {
        let text: String = tokens.iter().map(TokenTree::to_string).collect();
        all.push(TokenTree::from(Literal::string(&text)).into());
    }
    all
}
