//! Finds the `PageRequest` among the parameters, and leaves the signature as it was written.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Attribute, FnArg, Pat, PatType, Signature, Token, Type, parse_quote};

use super::function::{Function, refilled, take_inner_attributes};
use crate::{
    names::own,
    types::{arguments_of, peel, referent},
};

/// A parameter that may be the `PageRequest`. An alias hides that from all but the compiler.
pub(super) struct Candidate {
    name: Ident,
    mutability: Option<Token![mut]>,
    /// Its `cfg`s and lint levels.
    attrs: Vec<Attribute>,
    /// For a parameter that is written `_`: how many such come before it.
    blank: Option<usize>,
}

pub(super) fn typed(sig: &Signature) -> impl Iterator<Item = &PatType> {
    sig.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(param) => Some(param),
        FnArg::Receiver(_) => None,
    })
}

/// The type arguments of a parameter that is written as a `PageRequest` or a reference to one.
pub(super) fn request(param: &PatType) -> Option<Vec<&Type>> {
    arguments_of(referent(&param.ty), "PageRequest")
}

/// The parameter that is written as a `PageRequest` in a `Json` or in MCP's `Parameters`, if none is
/// written bare. Gives it, the request's type arguments, and whether it is in a `Json`.
pub(super) fn wrapped_request(sig: &Signature) -> Option<(&PatType, Vec<&Type>, bool)> {
    if typed(sig).any(|param| request(param).is_some()) {
        return None;
    }
    typed(sig).find_map(|param| {
        let json = arguments_of(&param.ty, "Json");
        let is_json = json.is_some();
        let inner = *json.or_else(|| arguments_of(&param.ty, "Parameters"))?.first()?;
        Some((param, arguments_of(inner, "PageRequest")?, is_json))
    })
}

/// The parameters to pass through `Parameter`.
pub(super) struct Candidates {
    pub(super) list: Vec<Candidate>,
    /// Whether that must wait for the function's other attributes. `#[tracing::instrument]` would log
    /// a `_` that had got a name, and its use of a parameter must count as one.
    is_late: bool,
}

impl Candidates {
    pub(super) fn of(function: &Function) -> Self {
        const INERT: [&str; 8] =
            ["doc", "allow", "warn", "deny", "expect", "cfg", "inline", "must_use"];
        let is_macro = |attr: &Attribute| INERT.iter().all(|name| !attr.path().is_ident(name));
        let has_macros = function.attrs.iter().any(is_macro);
        let is_wrapped = |param: &PatType| {
            wrapped_request(&function.sig).is_some_and(|(own, ..)| std::ptr::eq(own, param))
        };
        let is_request = |param: &PatType| {
            is_wrapped(param) || request(param).is_some_and(|types| !types.is_empty())
        };
        let is_written = typed(&function.sig).any(|param| is_request(param) && !has(param, "cfg"));
        let mut blanks = 0..;
        let candidate = |param: &PatType| {
            let (name, mutability, blank) = match &*param.pat {
                Pat::Wild(_) => {
                    blanks.next().map(|at| (own(at, Span::call_site()), None, Some(at)))?
                }
                Pat::Ident(pat) if pat.by_ref.is_none() => {
                    (pat.ident.clone(), pat.mutability, None)
                }
                Pat::TupleStruct(pat) if is_wrapped(param) => {
                    let Pat::Ident(inner) = pat.elems.first()? else { return None };
                    (inner.ident.clone(), inner.mutability, None)
                }
                // No other pattern can match a type whose fields are private.
                _ => return None,
            };
            let is_kept = |attr: &&Attribute| {
                ["cfg", "allow", "warn", "deny"].iter().any(|name| attr.path().is_ident(name))
            };
            let attrs = param.attrs.iter().filter(is_kept).cloned().collect();
            let is_spared =
                is_written && !is_request(param) && (has_macros || has(param, "expect"));
            let is_named_type = matches!(peel(&param.ty), Type::Path(_) | Type::Macro(_));
            (is_named_type && !is_spared).then_some(Candidate { name, mutability, attrs, blank })
        };
        let list: Vec<Candidate> = typed(&function.sig).filter_map(candidate).collect();
        let is_late = has_macros && (!is_written || list.iter().any(|each| each.blank.is_some()));
        Self { list, is_late }
    }

    /// Arranges for `checks` to run first, with each candidate named. Returns them if the caller must
    /// write them.
    pub(super) fn prepare(
        &self,
        krate: &TokenStream,
        function: &mut Function,
        checks: TokenStream,
    ) -> Option<TokenStream> {
        let count = self.list.iter().filter_map(|each| Some(each.blank? + 1)).max().unwrap_or(0);
        let names = (0..count).map(|at| {
            let candidate = self.list.iter().find(|candidate| candidate.blank == Some(at));
            candidate.map_or(quote!(_), |candidate| candidate.name.to_token_stream())
        });
        if self.is_late {
            function.attrs.push(parse_quote!(#[#krate::__private::prepare([#(#names)*] #checks)]));
            return None;
        }
        name_blanks(&mut function.sig, names.collect());
        Some(checks)
    }
}

fn has(param: &PatType, attribute: &str) -> bool {
    param.attrs.iter().any(|attr| attr.path().is_ident(attribute))
}

impl Candidate {
    /// Passes the parameter through `Parameter`, which checks it if it is the request, and binds it
    /// again. The compiler lints the new binding in the place of the old.
    pub(super) fn check(&self, krate: &TokenStream, found: &Ident) -> TokenStream {
        let Self { name, mutability, attrs, .. } = self;
        let keeps_mut = mutability.map(|_| quote!(#(#attrs)* let _ = &mut #name;));
        quote! {
            #keeps_mut
            #(#attrs)*
            let (#found, #mutability #name) =
                #krate::__private::Parameter(#name).__api_envelope_check(#found, __api_envelope_spec, __api_envelope_hooks);
        }
    }

    /// Keeps the compiler quiet about a parameter of a function that has a mistake.
    pub(super) fn touch(&self) -> Option<TokenStream> {
        let Self { name, attrs, blank, .. } = self;
        blank.is_none().then(|| quote!(#(#attrs)* let _ = &#name;))
    }
}

/// Gives the parameters that are written `_` these names, in order.
fn name_blanks(sig: &mut Signature, names: TokenStream) {
    let blanks = sig.inputs.iter_mut().filter_map(|input| match input {
        FnArg::Typed(param) if matches!(*param.pat, Pat::Wild(_)) => Some(param),
        _ => None,
    });
    for (param, name) in blanks.zip(names) {
        *param.pat = parse_quote!(#name);
    }
}

/// The attribute that [`Candidates::prepare`] puts below all others.
pub(crate) fn prepare(args: TokenStream, item: TokenStream) -> TokenStream {
    let mut args = args.into_iter();
    let (Some(TokenTree::Group(names)), Ok(mut function)) =
        (args.next(), syn::parse2::<Function>(item.clone()))
    else {
        return item;
    };
    name_blanks(&mut function.sig, names.stream());
    if let Some(body) = &mut function.body {
        let (attrs, rest) = (take_inner_attributes(body), body.stream());
        *body = refilled(body, quote!(#attrs #(#args)* #rest));
    }
    function.into_token_stream()
}
