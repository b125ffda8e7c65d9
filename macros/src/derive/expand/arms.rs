//! The arms of the matches on a value.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{quote, quote_spanned};

use crate::{
    derive::{
        format::Template,
        model::{Model, Role, Variant},
    },
    names::{own, pointing_at},
    types::{arguments_of, is_plain, unoptional},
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
        let (mut arms, mut rows, mut forwards) = (Self::default(), 0.., 0..);
        for variant in &model.variants {
            let mut arm = Arm::new(model, variant);
            if let Some(index) = variant.forwarded_index() {
                let (at, inner) = (forwards.next().map(Literal::usize_suffixed), arm.field(index));
                let source = quote!(#krate::__private::forward(#at, #inner));
                arms.sources.extend(arm.finish(source));
                let mut context = arm.context(index);
                let details = arm.marked_fields();
                if !details.is_empty() {
                    context.extend(quote!(#krate::__private::add_to_forwarded(__api_envelope_facts, &|__api_envelope_facts| { #details });));
                }
                if !context.is_empty() {
                    arms.facts.extend(arm.finish(quote!({ #context })));
                }
                continue;
            }
            let row = rows.next().map(Literal::usize_suffixed);
            let source = arm.source(&quote!(#row));
            arms.sources.extend(arm.finish(source));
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
    used: Vec<usize>,
}

impl<'a> Arm<'a> {
    pub(super) fn new(model: &'a Model<'a>, variant: &'a Variant<'a>) -> Self {
        Self { model, variant, used: Vec::new() }
    }

    /// A reference to a field. A trait error about it points at the field's type.
    pub(super) fn field(&mut self, index: usize) -> Ident {
        if let Err(at) = self.used.binary_search(&index) {
            self.used.insert(at, index);
        }
        own(index, pointing_at(self.variant.fields[index].ty))
    }

    pub(super) fn finish(&mut self, body: TokenStream) -> TokenStream {
        let variant = self.variant.ident.iter();
        if self.used.is_empty() {
            return quote!(Self #(::#variant)* { .. } => #body,);
        }
        let used = std::mem::take(&mut self.used);
        let members = used.iter().map(|index| &self.variant.fields[*index].member);
        let names: Vec<Ident> = used.iter().map(|index| own(index, Span::call_site())).collect();
        if self.variant.ident.is_none() && self.model.is_packed() {
            // A field of a packed struct can be copied, but not borrowed.
            return quote!(Self { #(#members: #names,)* .. } => { #(let #names = &#names;)* #body });
        }
        quote!(Self #(::#variant)* { #(#members: ref #names,)* .. } => #body,)
    }

    /// `field(value).method()`, which the runtime resolves by the traits that the value has.
    pub(super) fn probe(&self, value: &Ident, method: &str) -> TokenStream {
        let (krate, method) = (&self.model.krate, own(method, value.span()));
        let krate = krate.clone().into_iter().map(|mut token| {
            token.set_span(token.span().located_at(value.span()));
            token
        });
        quote_spanned!(value.span()=> #(#krate)*::__private::field(#value).#method())
    }

    /// A call of `format_args!`.
    pub(super) fn format(&mut self, template: &Template) -> TokenStream {
        let arguments = template.arguments.iter().map(|argument| {
            let field = self.field(argument.field);
            match argument.format_trait {
                Some("Display") if !is_plain(self.variant.fields[argument.field].ty) => {
                    self.probe(&field, "shown")
                }
                None | Some("Pointer") => quote_spanned!(field.span()=> *#field),
                Some(_) => quote!(#field),
            }
        });
        let text = &template.text;
        quote!(::core::format_args!(#text #(, #arguments)*))
    }

    /// The row at this index, with the code and the status of the fields that have them.
    fn source(&mut self, row: &TokenStream) -> TokenStream {
        let krate = &self.model.krate;
        let fields = [Role::Code, Role::Status]
            .map(|role| self.variant.with_role(&role).map(|index| self.field(index)));
        let [code, status] = match fields {
            [None, None] => return quote!(__api_envelope_Row(#row)),
            [code, status] => [(code, quote!(Code::text)), (status, quote!(Status::number))].map(
                |(field, read)| match field {
                    Some(field) => {
                        quote!(::core::option::Option::Some(#krate::__private::#read(#field)))
                    }
                    None => quote!(::core::option::Option::None),
                },
            ),
        };
        quote!(#krate::__private::Source::Open(#row, #code, #status))
    }

    /// Logs the fields beside the one that is forwarded to.
    fn context(&mut self, forwarded: usize) -> TokenStream {
        let (krate, variant) = (&self.model.krate, self.variant);
        let log = |index: usize| {
            let (name, field) = (variant.fields[index].name(), self.field(index));
            quote!(#krate::__private::field(#field).__api_envelope_log(#name, __api_envelope_facts);)
        };
        (0..variant.fields.len()).filter(|index| *index != forwarded).map(log).collect()
    }

    fn facts(&mut self) -> TokenStream {
        let (krate, variant) = (&self.model.krate, self.variant);
        let mut calls = self.privacy();
        calls.extend(self.causes());
        for (method, template) in variant.public_templates() {
            let (method, text) = (Ident::new(method, Span::call_site()), self.format(template));
            calls.extend(quote!(#krate::Facts::#method(__api_envelope_facts, #text);));
        }
        calls.extend(self.marked_fields());
        calls
    }

    /// Sends each field that is a detail, a header or the param.
    fn marked_fields(&mut self) -> TokenStream {
        let (krate, variant) = (&self.model.krate, self.variant);
        let is_sent = |role: &&Role| {
            matches!(role, Role::Detail(_) | Role::Details | Role::Header(_) | Role::Param)
        };
        let mut calls = TokenStream::new();
        for (index, field) in variant.fields.iter().enumerate() {
            for role in field.roles.iter().filter(is_sent) {
                let value = self.field(index);
                let as_text = |method: TokenStream, name: Option<&String>| {
                    let (text, name) = (own("text", value.span()), name.into_iter());
                    let (optional, shown) =
                        (self.probe(&value, "optional"), self.probe(&text, "shown"));
                    let shown = quote_spanned!(value.span()=> &*#shown);
                    quote! {
                        if let ::core::option::Option::Some(#text) = #optional {
                            #krate::__private::Text::#method(#shown, #(#name,)* __api_envelope_facts);
                        }
                    }
                };
                calls.extend(match role {
                    Role::Detail(name) => {
                        quote!(#krate::__private::Detail::detail(#value, #name, __api_envelope_facts);)
                    }
                    Role::Header(name) => as_text(quote!(header), Some(name)),
                    Role::Param => as_text(quote!(param), None),
                    _ => quote!(#krate::__private::Detail::details(#value, __api_envelope_facts);),
                });
            }
        }
        calls
    }

    /// Gives the log each field that may be a `Cause`. A type of the user's can have that name too.
    fn causes(&mut self) -> TokenStream {
        let (krate, variant) = (&self.model.krate, self.variant);
        let mut calls = TokenStream::new();
        for (index, field) in variant.fields.iter().enumerate() {
            let is_named_so = arguments_of(unoptional(field.ty), "Cause").is_some();
            if (is_named_so || !variant.from.is_empty()) && !self.model.is_packed() {
                let field = self.field(index);
                calls.extend(quote!(#krate::__private::field(#field).__api_envelope_cause(__api_envelope_facts);));
            }
        }
        calls
    }

    /// Keeps other errors' text out of a `Display` that nobody chose to send.
    fn privacy(&mut self) -> TokenStream {
        let (krate, variant) = (&self.model.krate, self.variant);
        let mut calls = TokenStream::new();
        let Some(quoting) = variant.coded().map(|coded| &coded.quoting).filter(|q| !q.is_chosen)
        else {
            return calls;
        };
        if quoting.source.is_some_and(|source| quoting.whole.contains(&source)) {
            return quote!(#krate::__private::withhold(__api_envelope_facts););
        }
        let text = match &quoting.text {
            Some(text) => quote!(::core::option::Option::Some(#text)),
            None => quote!(::core::option::Option::None),
        };
        for index in quoting.whole.iter().chain(&quoting.part) {
            let field = self.field(*index);
            let error = self.probe(&field, "error");
            calls.extend(if quoting.whole.contains(index) {
                quote!(#error.withhold(__api_envelope_facts);)
            } else {
                quote!(#error.keep_private(#text, __api_envelope_facts);)
            });
        }
        if !quoting.part.is_empty() {
            // A parameter's bounds may not show that it is an error, but `source` does.
            calls.extend(
                quote!(#krate::__private::source_of(self).keep_private(#text, __api_envelope_facts);),
            );
        }
        calls
    }

    fn wait(&mut self) -> Option<TokenStream> {
        if let Some(seconds) = self.variant.coded()?.retry_after {
            return Some(
                quote!(::core::option::Option::Some(::core::time::Duration::from_secs(#seconds))),
            );
        }
        let index = self.variant.with_role(&Role::RetryAfter)?;
        let (krate, field) = (&self.model.krate, self.field(index));
        Some(quote!(#krate::__private::Wait::wait(#field)))
    }
}
