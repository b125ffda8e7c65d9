//! All that a type names, at any depth.
//!
//! syn's visitors could find this too, but each compiles a function for every kind of Rust syntax.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{
    Expr, GenericArgument, NamedArg, Path, PathArguments, QSelf, ReturnType, Token, Type,
    TypeParamBound, punctuated::Punctuated,
};

use crate::{args::is_punct, types::replace_words};

#[derive(Default)]
pub(crate) struct Parts {
    /// The outermost comes first. Each word of a macro's input counts as one.
    pub(crate) paths: Vec<Path>,
    pub(crate) lifetimes: Vec<Ident>,
    pub(crate) has_impl_trait: bool,
}

impl Parts {
    pub(crate) fn of(ty: &Type) -> Self {
        let mut parts = Self::default();
        parts.add_type(ty);
        parts
    }

    /// Whether a path begins with this name, as `T` and `T::Error` do and `io::T` does not.
    pub(crate) fn has_root(&self, name: impl Fn(&Ident) -> bool) -> bool {
        self.paths.iter().any(|path| path.leading_colon.is_none() && name(&path.segments[0].ident))
    }

    fn add_type(&mut self, ty: &Type) {
        match ty {
            Type::Array(array) => {
                self.add_type(&array.elem);
                self.add_constant(&array.len);
            }
            Type::FnPtr(function) => self.add_signature(&function.inputs, &function.output),
            Type::Group(group) => self.add_type(&group.elem),
            Type::ImplTrait(_) => self.has_impl_trait = true,
            Type::Macro(call) => self.add_words(call.mac.tokens.clone()),
            Type::Paren(paren) => self.add_type(&paren.elem),
            Type::Path(path) => self.add_path(path.qself.as_ref(), &path.path),
            Type::Ptr(pointer) => self.add_type(&pointer.elem),
            Type::Reference(reference) => {
                if let Some(lifetime) = &reference.lifetime {
                    self.lifetimes.push(lifetime.ident.clone());
                }
                self.add_type(&reference.elem);
            }
            Type::Slice(slice) => self.add_type(&slice.elem),
            Type::TraitObject(object) => self.add_bounds(&object.bounds),
            Type::Tuple(tuple) => tuple.elems.iter().for_each(|ty| self.add_type(ty)),
            _ => {}
        }
    }

    fn add_path(&mut self, qself: Option<&QSelf>, path: &Path) {
        if let Some(qself) = qself {
            self.add_type(&qself.ty);
        }
        self.paths.push(path.clone());
        for segment in &path.segments {
            match &segment.arguments {
                PathArguments::None => {}
                PathArguments::AngleBracketed(list) => self.add_arguments(&list.args),
                PathArguments::Parenthesized(call) => {
                    self.add_signature(&call.inputs, &call.output)
                }
            }
        }
    }

    fn add_arguments(&mut self, arguments: &Punctuated<GenericArgument, Token![,]>) {
        for argument in arguments {
            match argument {
                GenericArgument::Lifetime(lifetime) => self.lifetimes.push(lifetime.ident.clone()),
                GenericArgument::Type(ty) => self.add_type(ty),
                GenericArgument::Const(value) => self.add_constant(value),
                GenericArgument::AssocType(assoc) => {
                    if let Some(own) = &assoc.generics {
                        self.add_arguments(&own.args);
                    }
                    self.add_type(&assoc.ty);
                }
                GenericArgument::Constraint(constraint) => self.add_bounds(&constraint.bounds),
                _ => {}
            }
        }
    }

    fn add_bounds(&mut self, bounds: &Punctuated<TypeParamBound, Token![+]>) {
        for bound in bounds {
            match bound {
                TypeParamBound::Trait(bound) => self.add_path(None, &bound.path),
                TypeParamBound::Lifetime(lifetime) => self.lifetimes.push(lifetime.ident.clone()),
                _ => {}
            }
        }
    }

    fn add_signature(&mut self, inputs: &Punctuated<NamedArg, Token![,]>, output: &ReturnType) {
        for input in inputs {
            self.add_type(&input.ty);
        }
        if let ReturnType::Type(_, ty) = output {
            self.add_type(ty);
        }
    }

    /// An array's length, or a const argument.
    fn add_constant(&mut self, value: &Expr) {
        match value {
            Expr::Path(path) => self.add_path(path.qself.as_ref(), &path.path),
            _ => self.add_first_words(value.to_token_stream()),
        }
    }

    /// Adds each word that can begin a path, which one after `::` or `.` cannot.
    fn add_first_words(&mut self, tokens: TokenStream) {
        let mut can_begin = true;
        for token in tokens {
            match &token {
                TokenTree::Ident(word) if can_begin => self.paths.push(word.clone().into()),
                TokenTree::Group(group) => self.add_first_words(group.stream()),
                _ => {}
            }
            can_begin = !is_punct(&token, ':') && !is_punct(&token, '.');
        }
    }

    /// A macro can make anything of its input, so each word counts.
    fn add_words(&mut self, tokens: TokenStream) {
        replace_words(tokens, &mut |word, is_lifetime| {
            if is_lifetime {
                self.lifetimes.push(word.clone());
            } else {
                self.paths.push(word.clone().into());
            }
            None
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_found_only_where_it_begins_a_path() {
        let found = [
            "T",
            "T::Error",
            "&'a mut T",
            "*const T",
            "(u8, (T))",
            "[T]",
            "[T; 2]",
            "[u8; T]",
            "[u8; T::LEN]",
            "[u8; { 1 + T }]",
            "[u8; <T as Len>::LEN]",
            "Array<{ T }>",
            "<T as Store>::Error",
            "<u8 as Add<T>>::Output",
            "a::B<T>::C",
            "fn(u8, T)",
            "fn() -> T",
            "Box<dyn Fn(T)>",
            "Box<dyn Fn() -> T + Send>",
            "Box<dyn Iterator<Item = T>>",
            "Box<dyn Store<Row<T> = u8>>",
            "Box<dyn Store<Row: Into<T>>>",
            "alias!(x::T)",
        ];
        let not_found = [
            "io::T",
            "::T",
            "Box<dyn Store<T = u8>>",
            "fn(T: u8)",
            "[u8; sizes::T]",
            "[u8; 2 * sizes::T]",
            "[u8; SIZES.T]",
            "<u8 as Store>::T",
            "&'T u8",
            "T!(u8)",
        ];
        for (types, is_found) in [(&found[..], true), (&not_found[..], false)] {
            for text in types {
                let parts = Parts::of(&syn::parse_str(text).unwrap());
                assert_eq!(parts.has_root(|name| name == "T"), is_found, "{text}");
            }
        }
    }

    #[test]
    fn each_lifetime_and_impl_is_found() {
        let ty = "(&'a u8, Cow<'b, str>, Box<dyn Fn(&'c u8) + 'd>, alias!('e), Vec<impl Send>)";
        let parts = Parts::of(&syn::parse_str(ty).unwrap());
        assert_eq!(parts.lifetimes, ["a", "b", "c", "d", "e"]);
        assert!(parts.has_impl_trait);
    }
}
