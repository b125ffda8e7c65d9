//! Checks what a signature shows as it is written. The compiler checks the rest through traits.

use proc_macro2::{Ident, Span};
use syn::{Attribute, FnArg, Pat, PatType, ReturnType, Token, Type, parse_quote};

use super::parse::Function;
use crate::{
    mistakes::Mistakes,
    types::{arguments_of, mentions, peel},
};

pub(super) struct Handler {
    /// Each candidate is now a `mut` binding.
    pub(super) function: Function,
    /// The return type as written.
    pub(super) rows: Type,
    /// The parameters that can be the `PageRequest`, each with its `cfg` attributes.
    pub(super) candidates: Vec<(Ident, Vec<Attribute>)>,
    /// The key type, unless an alias hides it.
    pub(super) key: Option<Type>,
    /// The filter type, if there is one and no alias hides it.
    pub(super) filter: Option<Type>,
}

pub(super) fn handler(mut function: Function, mistakes: &mut Mistakes) -> Option<Handler> {
    let before = mistakes.count();
    let sig = &mut function.sig;
    if let Some(token) = &sig.constness {
        mistakes.at(token, "a #[paginated] function cannot be `const`; remove it");
    }
    let mut requests = sig.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(param) if cfgs(param).is_empty() => {
            request(&param.ty).map(|found| (param, found))
        }
        _ => None,
    });
    let first = requests.next();
    for (param, _) in requests {
        mistakes.at(param, "a #[paginated] function takes only one `PageRequest`; remove this one");
    }
    if let Some((param, _)) =
        first.as_ref().filter(|(param, _)| matches!(peel(&param.ty), Type::Reference(_)))
    {
        mistakes.at(&param.ty, "take the `PageRequest` by value; remove the `&`");
    }
    let [key, filter] = [0, 1].map(|at| first.as_ref()?.1.get(at).copied().cloned());

    const LISTS: &str = "write `-> Vec<T>` or `-> Result<Vec<T>, E>`";
    let rows = match &sig.output {
        ReturnType::Default => {
            mistakes
                .at(&sig.ident, format_args!("a #[paginated] function returns a list; {LISTS}"));
            return None;
        }
        ReturnType::Type(_, ty) => (**ty).clone(),
    };
    if mentions(&rows, |word| word == "impl") {
        mistakes.at(
            &rows,
            format_args!("a #[paginated] function names the types that it returns; {LISTS}"),
        );
    }

    let mut candidates: Vec<(Ident, Vec<Attribute>)> = Vec::new();
    for (index, input) in sig.inputs.iter_mut().enumerate() {
        let FnArg::Typed(param) = input else { continue };
        if let Pat::Wild(_) = &*param.pat {
            let name = Ident::new(&format!("__unused{index}"), Span::mixed_site());
            *param.pat = parse_quote!(#name);
        }
        // No other pattern can match a type whose fields are private.
        if let Pat::Ident(binding) = &mut *param.pat
            && binding.by_ref.is_none()
        {
            binding.mutability.get_or_insert(Token![mut](Span::call_site()));
            candidates.push((binding.ident.clone(), cfgs(param)));
        }
    }
    (mistakes.count() == before).then_some(Handler { function, rows, candidates, key, filter })
}

/// The type arguments of a type that is written as a `PageRequest` or a reference to one.
fn request(ty: &Type) -> Option<Vec<&Type>> {
    match peel(ty) {
        Type::Reference(reference) => request(&reference.elem),
        ty => arguments_of(ty, "PageRequest"),
    }
}

fn cfgs(param: &PatType) -> Vec<Attribute> {
    param.attrs.iter().filter(|attr| attr.path().is_ident("cfg")).cloned().collect()
}
