//! The arms of the matches on a value.

use std::collections::BTreeSet;

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Meta;

use crate::{
    derive::{
        format::Template,
        model::{Model, Role, Variant},
    },
    types::{mentions, pointing_at},
};

#[derive(Default)]
pub(super) struct Arms {
    /// For every variant: its row, or the error that it forwards to.
    pub(super) sources: TokenStream,
    /// For the variants that have something to tell `Facts`.
    pub(super) facts: TokenStream,
    /// For the variants that have a wait.
    pub(super) waits: TokenStream,
}

impl Arms {
    pub(super) fn new(model: &Model<'_>) -> Self {
        let krate = &model.krate;
        let (mut arms, mut rows) = (Self::default(), 0..);
        for variant in &model.variants {
            let mut arm = Arm::new(model, variant);
            if variant.forwarded().is_some() {
                let inner = arm.field(0);
                let source = quote!(#krate::__private::forward(#inner));
                arms.sources.extend(arm.finish(source));
                continue;
            }
            let row = rows.next().map(Literal::usize_suffixed);
            arms.sources.extend(arm.finish(quote!(__Row(#row))));
            let facts = arm.facts();
            if !facts.is_empty() {
                arms.facts.extend(arm.finish(quote!({ #facts })));
            }
            if let Some(wait) = arm.wait() {
                arms.waits.extend(arm.finish(wait));
            }
        }
        arms
    }
}

/// Builds arms for one variant. Each binds only the fields that its body asked for.
pub(super) struct Arm<'a> {
    model: &'a Model<'a>,
    variant: &'a Variant<'a>,
    used: BTreeSet<usize>,
}

impl<'a> Arm<'a> {
    pub(super) fn new(model: &'a Model<'a>, variant: &'a Variant<'a>) -> Self {
        Self { model, variant, used: BTreeSet::new() }
    }

    /// A reference to a field. A trait error about it points at the field's type.
    pub(super) fn field(&mut self, index: usize) -> Ident {
        self.used.insert(index);
        Ident::new(&format!("__field{index}"), pointing_at(self.variant.fields[index].ty))
    }

    pub(super) fn finish(&mut self, body: TokenStream) -> TokenStream {
        let variant = self.variant.ident.iter();
        if self.used.is_empty() {
            return quote!(Self #(::#variant)* { .. } => #body,);
        }
        let used = std::mem::take(&mut self.used);
        let members = used.iter().map(|index| &self.variant.fields[*index].member);
        let names: Vec<Ident> = used
            .iter()
            .map(|index| Ident::new(&format!("__field{index}"), Span::call_site()))
            .collect();
        if self.variant.ident.is_none() && self.is_packed() {
            // A field of a packed struct can be copied, but not borrowed.
            return quote!(Self { #(#members: #names,)* .. } => { #(let #names = &#names;)* #body });
        }
        quote!(Self #(::#variant)* { #(#members: ref #names,)* .. } => #body,)
    }

    pub(super) fn is_packed(&self) -> bool {
        self.model.input.attrs.iter().any(|attr| {
            matches!(&attr.meta, Meta::List(list) if list.path.is_ident("repr") && list.tokens.to_string().contains("packed"))
        })
    }

    /// A call of `format_args!`.
    pub(super) fn format(&mut self, template: &Template) -> TokenStream {
        let krate = &self.model.krate;
        let arguments = template.arguments.iter().map(|argument| {
            let field = self.field(argument.field);
            let ty = self.variant.fields[argument.field].ty;
            // A path is not `Display`, but thiserror shows one, so users expect it.
            if argument.format_trait == Some("Display")
                && mentions(ty, |name| name == "Path" || name == "PathBuf")
            {
                quote!(#krate::__private::field(#field).shown())
            } else if matches!(argument.format_trait, None | Some("Pointer")) {
                quote_spanned!(field.span()=> *#field)
            } else {
                quote!(#field)
            }
        });
        let text = &template.text;
        quote!(::core::format_args!(#text #(, #arguments)*))
    }

    fn facts(&mut self) -> TokenStream {
        let (krate, variant) = (&self.model.krate, self.variant);
        let mut calls = TokenStream::new();
        for (method, template) in variant.public_templates() {
            let (method, text) = (Ident::new(method, Span::call_site()), self.format(template));
            calls.extend(quote!(__facts.#method(#text);));
        }
        for (index, field) in variant.fields.iter().enumerate() {
            for role in field.roles.iter().filter(|role| **role != Role::RetryAfter) {
                let value = self.field(index);
                let text = Ident::new("__text", value.span());
                let if_set = || quote!(if let ::core::option::Option::Some(#text) = #krate::__private::field(#value).optional());
                calls.extend(match role {
                    Role::Detail(name) => {
                        quote!(#krate::__private::Detail::detail(#value, #name, __facts);)
                    }
                    Role::Header(name) => {
                        let if_set = if_set();
                        quote!(#if_set { #krate::__private::Text::header(#text, #name, __facts); })
                    }
                    Role::Param => {
                        let if_set = if_set();
                        quote!(#if_set { #krate::__private::Text::param(#text, __facts); })
                    }
                    _ => quote!(#krate::__private::Detail::details(#value, __facts);),
                });
            }
        }
        calls
    }

    fn wait(&mut self) -> Option<TokenStream> {
        if let Some(seconds) = self.variant.coded()?.retry_after {
            return Some(
                quote!(::core::option::Option::Some(::core::time::Duration::from_secs(#seconds))),
            );
        }
        let index =
            self.variant.fields.iter().position(|field| field.roles.contains(&Role::RetryAfter))?;
        let (krate, field) = (&self.model.krate, self.field(index));
        Some(quote!(#krate::__private::Wait::wait(#field)))
    }
}
