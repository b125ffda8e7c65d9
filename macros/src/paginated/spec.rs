//! The type that `spec = ListApps` defines.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{GenericParam, Signature, Type};

use super::{
    parameters,
    settings::{Order, Settings},
    validate::Handler,
};
use crate::{
    mistakes::Mistakes,
    type_parts::Parts,
    types::{peel, with_lifetimes},
};

/// Whether a type cannot be named outside its function.
fn is_local(sig: &Signature, ty: &Type) -> bool {
    let is_parameter = |name: &Ident| {
        sig.generics.params.iter().any(|param| match param {
            GenericParam::Type(param) => param.ident == *name,
            GenericParam::Const(param) => param.ident == *name,
            GenericParam::Lifetime(_) => false,
        })
    };
    let parts = Parts::of(ty);
    parts.has_impl_trait || parts.has_root(is_parameter)
}

/// Removes the key `spec` where no type can stand beside the function.
pub(super) fn check(settings: &mut Settings, handler: &Handler, mistakes: &mut Mistakes) {
    let (Some(name), sig) = (&settings.spec, &handler.function.sig) else { return };
    let names_self = |ty: &Type| Parts::of(ty).has_root(|root| root == "Self");
    let key = match &settings.order {
        Order::Chosen(sorts) => Some(&**sorts),
        _ => handler.key.as_ref(),
    };
    if sig.receiver().is_some() || parameters::typed(sig).any(|param| names_self(&param.ty)) {
        let message = "`spec` defines a type, which cannot stand in an `impl`; move #[paginated] and the \
                       body to a free function, and call it from this method";
        mistakes.at(name, message);
        settings.spec = None;
    } else if let Some(key) = key.filter(|key| is_local(sig, key)) {
        let message = "with `spec`, the lock file holds the type of the key; write one type here, such \
                       as `i64`, or remove `spec`";
        mistakes.at(key, message);
    }
}

/// `arguments` is the expression of the function's `Spec`. It is `None` after a mistake, when the type is
/// only there so that each use of it is not one more error.
pub(super) fn expand(
    settings: &Settings,
    handler: &Handler,
    arguments: Option<TokenStream>,
) -> Option<TokenStream> {
    let (name, krate, function) = (settings.spec.as_ref()?, &settings.krate, &handler.function);
    let (spec, key_types) = match arguments {
        Some(arguments) => (quote!(&#arguments), key_types(settings, handler)),
        None => (quote!(&#krate::__private::Spec::PLACEHOLDER), quote!(::core::unreachable!())),
    };
    let (vis, is_in_body) = (&function.vis, handler.is_in_body);
    let (reads_tokens, writes_tokens) =
        (settings.read_cursor.is_some(), settings.write_cursor.is_some());
    let doc = format!("Describes the list `{}`, for `Contract::list`.", function.sig.ident);
    Some(quote! {
        #[doc = #doc]
        #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug)]
        #[allow(dead_code)]
        #vis struct #name;

        #[automatically_derived]
        impl #krate::ListSpec for #name {
            const __API_ENVELOPE_LIST: &'static #krate::__private::ListFacts = &#krate::__private::ListFacts {
                spec: #spec,
                reads_tokens: #reads_tokens,
                writes_tokens: #writes_tokens,
                key_types: || { #key_types },
            };
        }

        #krate::__private::impl_list_params! { #name #is_in_body }
    })
}

fn key_types(settings: &Settings, handler: &Handler) -> TokenStream {
    let (krate, sig) = (&settings.krate, &handler.function.sig);
    let outside = |ty: &Type| with_lifetimes(ty, |_| Some(Ident::new("static", Span::call_site())));
    if let Order::Chosen(sorts) = &settings.order {
        return quote!(#krate::__private::key_types_of_sorts::<#sorts>());
    }
    if let Some(key) = handler.key.as_ref().map(outside) {
        return quote!(#krate::__private::key_types::<#key>());
    }
    let can_be_request =
        |ty: &Type| matches!(peel(ty), Type::Path(_) | Type::Macro(_)) && !is_local(sig, ty);
    let probes = parameters::typed(sig).filter(|param| can_be_request(&param.ty)).map(|param| {
        let conditions = param.attrs.iter().filter(|attr| attr.path().is_ident("cfg"));
        let ty = outside(&param.ty);
        quote!(#(#conditions)* #krate::__private::parameter_type::<#ty>().__api_envelope_key_types())
    });
    quote! {
        #[allow(unused_imports)]
        use #krate::__private::OtherParameterType as _;
        [::core::default::Default::default() #(, #probes)*].concat()
    }
}
