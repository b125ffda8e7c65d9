//! Checks what a signature shows as it is written. The compiler checks the rest through traits.

use proc_macro2::{Group, Ident, TokenStream};
use syn::{
    GenericArgument, Path, PathArguments, ReturnType, Signature, Type, TypeImplTrait,
    TypeParamBound, TypeTraitObject,
};

use super::{
    function::{self, Function},
    parameters::{self, Candidates},
};
use crate::{
    mistakes::Mistakes,
    type_parts::Parts,
    types::{arguments_of, peel},
};

pub(super) struct Handler {
    pub(super) function: Function,
    /// The list that the function is written to return, at once or from a future.
    pub(super) rows: Type,
    /// `None` for a method that a trait only declares.
    pub(super) body: Option<Body>,
    /// The parameters that can be the `PageRequest`.
    pub(super) candidates: Candidates,
    /// The key type, unless an alias hides it.
    pub(super) key: Option<Type>,
    /// The filter type, if there is one and no alias hides it.
    pub(super) filter: Option<Type>,
    /// Whether the request is the JSON body.
    pub(super) is_in_body: bool,
}

pub(super) struct Body {
    /// The `#![…]` at its start.
    pub(super) attrs: TokenStream,
    /// The code that gives the rows.
    pub(super) block: Group,
    /// Where the function returns a future: what it calls on its async block, if anything.
    pub(super) wrapper: Option<TokenStream>,
}

const LISTS: &str = "write `-> Vec<T>` or `-> Result<Vec<T>, E>`";

pub(super) fn handler(mut function: Function, mistakes: &mut Mistakes) -> Option<Handler> {
    let before = mistakes.count();
    let sig = &mut function.sig;
    if let Some(token) = &sig.constness {
        mistakes.at(token, "a #[paginated] function cannot be `const`; remove it");
    }
    let [key, filter] = check_requests(sig, mistakes);
    let is_in_body = parameters::wrapped_request(sig).is_some_and(|(.., is_json)| is_json);
    let name: Ident = sig.ident.clone();
    let mut rows: Option<Type> = None;
    let is_future = edit_rows(sig, |ty| rows = Some(ty.clone()));
    let Some(rows) = rows else {
        mistakes.at(name, format_args!("a #[paginated] function returns a list; {LISTS}"));
        return None;
    };
    if Parts::of(&rows).has_impl_trait {
        mistakes.at(
            &rows,
            format_args!("a #[paginated] function names the types that it returns; {LISTS}"),
        );
    }
    let body = function.body.clone().and_then(|mut block| {
        let attrs = function::take_inner_attributes(&mut block);
        if !is_future {
            return Some(Body { attrs, block, wrapper: None });
        }
        let Some((wrapper, block)) = function::async_block(&block) else {
            let message = "#[paginated] cannot find this future's code; write an `async fn`, or \
                           make one `async move` block the whole body";
            mistakes.at(&name, message);
            return None;
        };
        Some(Body { attrs, block, wrapper: Some(wrapper) })
    });
    let candidates = Candidates::of(&function);
    (mistakes.count() == before).then_some(Handler {
        function,
        rows,
        body,
        candidates,
        key,
        filter,
        is_in_body,
    })
}

/// Gives the key and the filter of the parameter that is written as a `PageRequest`.
fn check_requests(sig: &Signature, mistakes: &mut Mistakes) -> [Option<Type>; 2] {
    let mut requests = parameters::typed(sig)
        .filter(|param| param.attrs.iter().all(|attr| !attr.path().is_ident("cfg")))
        .filter_map(|param| Some((param, parameters::request(param)?)));
    let first = requests.next();
    for (param, _) in requests {
        mistakes.at(param, "a #[paginated] function takes only one `PageRequest`; remove this one");
    }
    if let Some((param, _)) = &first
        && matches!(peel(&param.ty), Type::Reference(_))
    {
        mistakes.at(&param.ty, "take the `PageRequest` by value; remove the `&`");
    }
    let types = first.map(|(_, types)| types).or_else(|| Some(parameters::wrapped_request(sig)?.1));
    [0, 1].map(|at| types.as_ref()?.get(at).copied().cloned())
}

/// Calls `edit` on the list in a return type, if there is a return type. Returns whether that is a
/// future of the list, as `#[async_trait]` makes it.
pub(super) fn edit_rows(sig: &mut Signature, edit: impl FnOnce(&mut Type)) -> bool {
    let ReturnType::Type(_, ty) = &mut sig.output else { return false };
    let may_be_future = matches!(peel(ty), Type::ImplTrait(_)) || arguments_of(ty, "Pin").is_some();
    if may_be_future
        && sig.asyncness.is_none()
        && let Some(output) = future_output(ty)
    {
        edit(output);
        return true;
    }
    edit(ty);
    false
}

/// The type after the first `Output =` in a type.
fn future_output(ty: &mut Type) -> Option<&mut Type> {
    match ty {
        Type::Group(group) => future_output(&mut group.elem),
        Type::Paren(paren) => future_output(&mut paren.elem),
        Type::Reference(reference) => future_output(&mut reference.elem),
        Type::Path(path) => output_in(&mut path.path),
        Type::ImplTrait(TypeImplTrait { bounds, .. })
        | Type::TraitObject(TypeTraitObject { bounds, .. }) => {
            bounds.iter_mut().find_map(|bound| match bound {
                TypeParamBound::Trait(bound) => output_in(&mut bound.path),
                _ => None,
            })
        }
        _ => None,
    }
}

fn output_in(path: &mut Path) -> Option<&mut Type> {
    let PathArguments::AngleBracketed(list) = &mut path.segments.last_mut()?.arguments else {
        return None;
    };
    list.args.iter_mut().find_map(|argument| match argument {
        GenericArgument::AssocType(assoc) => match assoc.ident == "Output" {
            true => Some(&mut assoc.ty),
            false => future_output(&mut assoc.ty),
        },
        GenericArgument::Type(ty) => future_output(ty),
        _ => None,
    })
}
