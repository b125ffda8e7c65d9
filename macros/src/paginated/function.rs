//! A function whose body stays tokens, so that an unfinished one still gets the editor's help.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{
    Attribute, Signature, Visibility,
    parse::{Parse, ParseStream},
};

use crate::args::{is_punct, opened};

pub(super) struct Function {
    pub(super) attrs: Vec<Attribute>,
    pub(super) vis: Visibility,
    pub(super) sig: Signature,
    /// `None` for a method that a trait only declares.
    pub(super) body: Option<Group>,
}

impl Parse for Function {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let (attrs, vis, sig) =
            (input.call(Attribute::parse_outer)?, input.parse()?, input.parse()?);
        let body = match opened(input.parse()?).as_slice() {
            [TokenTree::Group(body)] if body.delimiter() == Delimiter::Brace => Some(body.clone()),
            [end] if is_punct(end, ';') => None,
            _ => return Err(input.error("expected a body")),
        };
        Ok(Self { attrs, vis, sig, body })
    }
}

impl ToTokens for Function {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { attrs, vis, sig, body } = self;
        let body = body.as_ref().map_or(quote!(;), Group::to_token_stream);
        tokens.extend(quote!(#(#attrs)* #vis #sig #body));
    }
}

/// Takes `#![…]` off the start of a block.
pub(super) fn take_inner_attributes(block: &mut Group) -> TokenStream {
    let tokens: Vec<TokenTree> = block.stream().into_iter().collect();
    let is_attribute = |three: &&[TokenTree]| is_punct(&three[0], '#') && is_punct(&three[1], '!');
    let (attributes, rest) =
        tokens.split_at(3 * tokens.chunks_exact(3).take_while(is_attribute).count());
    *block = refilled(block, rest.iter().cloned().collect());
    attributes.iter().cloned().collect()
}

/// A group with the same delimiters, in the same place.
pub(super) fn refilled(group: &Group, content: TokenStream) -> Group {
    let mut new = Group::new(group.delimiter(), content);
    new.set_span(group.span());
    new
}

/// The block of a body that is only `async move { … }` or `Box::pin(async move { … })`, as
/// `#[async_trait]` writes it, and the path of the function around it.
pub(super) fn async_block(body: &Group) -> Option<(TokenStream, Group)> {
    let block_of = |tokens: &[TokenTree]| match tokens {
        [TokenTree::Ident(word), .., TokenTree::Group(block)]
            if word == "async" && tokens.len() <= 3 =>
        {
            Some(block.clone())
        }
        _ => None,
    };
    let tokens = opened(body.stream());
    if let Some(block) = block_of(&tokens) {
        return Some((TokenStream::new(), block));
    }
    let [path @ .., TokenTree::Group(arguments)] = tokens.as_slice() else { return None };
    let is_path =
        path.iter().all(|token| matches!(token, TokenTree::Ident(_)) || is_punct(token, ':'));
    let block = block_of(&opened(arguments.stream())).filter(|_| is_path)?;
    Some((path.iter().cloned().collect(), block))
}
