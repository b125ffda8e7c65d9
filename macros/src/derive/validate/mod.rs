//! Checks a type's attributes and builds its model.

mod fields;
mod from;
mod quoting;
mod variant;

use std::collections::HashMap;

use proc_macro2::Ident;
use quote::quote;
use syn::{Attribute, Data, DeriveInput, Fields, MetaList};

use super::{
    attrs::{Attrs, Place},
    code::Case,
    constant::Given,
    display,
    model::{Model, Variant},
    status::Retry,
};
use crate::mistakes::Mistakes;

/// What a type sets for all of its variants.
struct Defaults<'a> {
    case: Case,
    prefix: String,
    status: Option<Given<u16>>,
    meta: Vec<(String, String)>,
    log: Option<&'static str>,
    /// Whether the type has, or may have been meant to have, a `status`.
    excuses_status: bool,
    standalone: bool,
    /// The type's `#[error(...)]`, which thiserror passes on to variants that have none.
    display: Option<&'a MetaList>,
}

/// A variant, or a struct.
struct Written<'a, 'b> {
    ident: &'a Ident,
    is_struct: bool,
    attrs: &'a [Attribute],
    fields: &'a Fields,
    keys: &'b Attrs,
}

/// The model. With mistakes, only the settings of the type are sound.
pub(super) fn model<'a>(input: &'a DeriveInput, mistakes: &mut Mistakes) -> Model<'a> {
    let is_enum = matches!(input.data, Data::Enum(_));
    let place = if is_enum { Place::Enum } else { Place::Struct };
    let (of_type, keys) = Attrs::of_type(&input.attrs, place, mistakes);
    let uses_thiserror = of_type.standalone.is_given() && uses_thiserror(input);
    if let Some(arg) = of_type.standalone.arg.as_ref().filter(|_| uses_thiserror) {
        mistakes.at(
            &arg.key,
            "`standalone` replaces thiserror, but this type has `#[error(...)]`; remove \
             `standalone`, or remove thiserror and write each text as `message = \"…\"`",
        );
    }
    let defaults = Defaults {
        case: of_type.rename_all.value.unwrap_or_default(),
        prefix: of_type.prefix.value.unwrap_or_default(),
        status: keys.shared.status.value.clone().filter(|_| is_enum),
        meta: keys.shared.meta.value.clone().unwrap_or_default(),
        log: keys.shared.log.value,
        excuses_status: keys.has_unknown || keys.shared.status.is_given(),
        standalone: of_type.standalone.is_given() && !uses_thiserror,
        display: display::attribute(&input.attrs),
    };
    let mut model = Model {
        input,
        krate: of_type.krate.value.unwrap_or_else(|| quote!(::api_envelope)),
        standalone: defaults.standalone,
        no_response: of_type.no_response.is_given(),
        variants: Vec::new(),
        converted: Vec::new(),
    };
    match &input.data {
        Data::Enum(data) => {
            let mut seen: HashMap<String, FirstUse<'a>> = HashMap::new();
            for syn::Variant { ident, attrs, fields, .. } in &data.variants {
                let before = mistakes.count();
                let keys = Attrs::of_variant(attrs, mistakes);
                let written = Written { ident, is_struct: false, attrs, fields, keys: &keys };
                from::validate(&written, &mut model, mistakes);
                let variant = variant::validate(&written, &defaults, mistakes);
                if let Some(variant) = variant.filter(|_| mistakes.count() == before) {
                    check_repeat(&variant, &written, &mut seen, mistakes);
                    model.variants.push(variant);
                }
            }
        }
        Data::Struct(data) => {
            let DeriveInput { ident, attrs, .. } = input;
            let written =
                Written { ident, is_struct: true, attrs, fields: &data.fields, keys: &keys };
            from::validate(&written, &mut model, mistakes);
            model.variants.extend(variant::validate(&written, &defaults, mistakes));
        }
        Data::Union(data) => {
            mistakes.at(
                data.union_token,
                "ApiError cannot be derived for a union; write an enum or a struct",
            );
        }
    }
    model
}

/// A derive cannot see the others beside it, but it sees their attributes.
fn uses_thiserror(input: &DeriveInput) -> bool {
    let has = |attrs: &[Attribute]| display::attribute(attrs).is_some_and(display::is_thiserrors);
    has(&input.attrs)
        || matches!(&input.data, Data::Enum(data) if data.variants.iter().any(|v| has(&v.attrs)))
}

struct FirstUse<'a> {
    ident: &'a Ident,
    promise: (u16, Retry, bool),
}

fn check_repeat<'a>(
    variant: &Variant<'a>,
    written: &Written<'a, '_>,
    seen: &mut HashMap<String, FirstUse<'a>>,
    mistakes: &mut Mistakes,
) {
    // The compiler compares what is behind a constant.
    let Some(coded) = variant.coded() else { return };
    let (Some(code), Some(own_status)) = (&coded.code.value, coded.status.value) else { return };
    let own_retry = coded.retry.unwrap_or(Retry::for_status(own_status));
    let promise = (own_status, own_retry, coded.semantic);
    let Some(FirstUse { ident: first, promise: (status, retry, semantic) }) = seen.get(code) else {
        seen.insert(code.clone(), FirstUse { ident: written.ident, promise });
        return;
    };
    let other = "or give this variant another `code`";
    let Attrs { shared, own, .. } = written.keys;
    let (arg, message) = if !coded.shared {
        (
            &own.code.arg,
            format!(
                "`{first}` already has the code `{code}`; add `shared` if that is meant, {other}"
            ),
        )
    } else if own_status != *status {
        (
            &shared.status.arg,
            format!(
                "the code `{code}` has status {status} in `{first}`; write `status = {status}`, {other}"
            ),
        )
    } else if own_retry != *retry {
        let retry = retry.name();
        (
            &own.retry.arg,
            format!("the code `{code}` is {retry} in `{first}`; write `retry = {retry}`, {other}"),
        )
    } else if coded.semantic != *semantic {
        (
            &own.semantic.arg,
            format!(
                "the code `{code}` is shared with `{first}`; mark both `semantic` or neither, {other}"
            ),
        )
    } else {
        return;
    };
    match arg {
        Some(arg) => mistakes.add(arg.error(message)),
        None => mistakes.at(written.ident, message),
    }
}
