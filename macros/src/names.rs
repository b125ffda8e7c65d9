//! The names that an expansion makes up.
//!
//! Hygiene does not keep a user's constant or unit struct out of a pattern, nor a user's trait out
//! of a method call. So every such name begins with `__api_envelope`, and all else is called by its
//! absolute path.

use proc_macro2::{Ident, Span};
use syn::spanned::Spanned;

pub(crate) fn own(name: impl std::fmt::Display, span: Span) -> Ident {
    Ident::new(&format!("__api_envelope_{name}"), span)
}

/// Where a trait error about these tokens should point. It resolves as generated code does, so the
/// user's lints stay quiet about what carries it.
pub(crate) fn pointing_at(tokens: &impl Spanned) -> Span {
    Span::call_site().located_at(tokens.span())
}

#[cfg(test)]
mod tests {
    use proc_macro2::{Spacing, TokenStream, TokenTree};
    use quote::quote;

    /// The words that a user's item could capture: all but those after `::`, `.` or `fn`, those that
    /// name a struct's field, and those in attributes.
    fn free_words(tokens: TokenStream, words: &mut Vec<String>) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let text = |at: usize| tokens.get(at).map(ToString::to_string).unwrap_or_default();
        for (at, token) in tokens.iter().enumerate() {
            let [two_before, before] = [2, 1].map(|back| text(at.wrapping_sub(back)));
            let is_member = ["fn", "."].contains(&&*before) || two_before == ":" && before == ":";
            let is_colon = matches!(tokens.get(at + 1), Some(TokenTree::Punct(next))
                if next.as_char() == ':' && next.spacing() == Spacing::Alone);
            let is_field = ["", ","].contains(&&*before) && is_colon;
            match token {
                TokenTree::Group(group) if before != "#" => free_words(group.stream(), words),
                TokenTree::Ident(word) if !is_member && !is_field => words.push(word.to_string()),
                _ => {}
            }
        }
    }

    #[test]
    fn each_word_of_an_expansion_is_the_users_a_keyword_or_reserved() {
        let errors = [
            quote! {
                #[api_error(standalone)]
                enum User<U> {
                    #[api_error(status = 503, message = "{0} {1:?}", retry_after = 1)]
                    A(#[api_error(detail = "d", details, param, header = "h")] Own, #[source] U),
                    #[api_error(transparent, from(U))]
                    B(Own),
                    #[api_error(internal, from(Own))]
                    C(Own),
                }
            },
            quote! {
                #[api_error(status = 400)]
                enum User {
                    #[error("{0}")]
                    A(Own),
                    B(Own),
                }
            },
        ];
        let lists = [quote!(), quote!(async)]
            .map(|asyncness| quote!(#asyncness fn user(_: Own, mut own: Own) -> Own {}));
        let mut words: Vec<String> = Vec::new();
        for error in errors {
            free_words(crate::derive::derive(&syn::parse2(error).unwrap()), &mut words);
        }
        for list in lists {
            free_words(crate::paginated::paginated(quote!(), list), &mut words);
        }
        for keys in [quote!(sort_by = Own, read_cursor = own, items = "a"), quote!(opaque)] {
            free_words(
                crate::paginated::paginated(
                    keys,
                    quote!(
                        fn user(own: Own) -> Own {}
                    ),
                ),
                &mut words,
            );
        }
        let sorts = quote!(
            #[sort(of = Own)]
            enum User {
                #[sort(by(a = asc))]
                A(Own),
                #[sort(by(b = asc))]
                B(Own),
            }
        );
        free_words(crate::paginated::derive_sort(&syn::parse2(sorts).unwrap()), &mut words);
        assert!(words.len() > 300);
        let users = ["User", "U", "Own", "own", "__path_user"];
        // They are the names of a trait's constants and types, in its impl.
        let members = ["TREE", "INLINE", "Keys", "NAME", "SORTS"];
        words.retain(|word| {
            let is_keyword = syn::parse_str::<syn::Ident>(word).is_err();
            let is_reserved = word.to_lowercase().starts_with("__api_envelope");
            !is_keyword && !is_reserved && !users.contains(&&**word) && !members.contains(&&**word)
        });
        assert_eq!(words, [""; 0]);
    }
}
