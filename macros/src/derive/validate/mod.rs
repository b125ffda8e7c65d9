//! Checks a type's attributes and builds its model.

mod fields;
mod variant;

use std::collections::HashMap;

use proc_macro2::Ident;
use quote::quote;
use syn::{Attribute, Data, DeriveInput, Fields};

use super::{
    code::{self, Case},
    model::{Model, Variant},
    parse::{self, Args, Place},
    status::{self, Retry},
};
use crate::{args::Arg, mistakes::Mistakes};

/// What a type sets for all of its variants.
struct Defaults {
    case: Case,
    prefix: String,
    status: Option<u16>,
    /// Whether the type has, or may have been meant to have, a `status`.
    excuses_status: bool,
    standalone: bool,
    /// Whether the type has `#[error(transparent)]`, which thiserror passes on to its variants.
    has_transparent_display: bool,
}

/// A variant, or a struct.
struct Written<'a, 'b> {
    ident: &'a Ident,
    is_struct: bool,
    attrs: &'a [Attribute],
    fields: &'a Fields,
    args: &'b Args,
}

/// The model. With mistakes, only the settings of the type are sound.
pub(super) fn model<'a>(input: &'a DeriveInput, mistakes: &mut Mistakes) -> Model<'a> {
    let is_enum = matches!(input.data, Data::Enum(_));
    let args =
        Args::read(&input.attrs, if is_enum { Place::Enum } else { Place::Struct }, mistakes);
    let defaults = Defaults {
        case: args.value("rename_all", Case::parse, mistakes).unwrap_or_default(),
        prefix: args.value("prefix", prefix, mistakes).unwrap_or_default(),
        status: if is_enum { args.value("status", status::parse, mistakes) } else { None },
        excuses_status: args.has_unknown || args.get("status").is_some(),
        standalone: args.flag("standalone", mistakes),
        has_transparent_display: parse::display(&input.attrs).is_some_and(parse::is_transparent),
    };
    let mut model = Model {
        input,
        krate: args
            .value("crate", Arg::crate_path, mistakes)
            .unwrap_or_else(|| quote!(::api_envelope)),
        standalone: defaults.standalone,
        no_response: args.flag("no_response", mistakes),
        variants: Vec::new(),
    };
    match &input.data {
        Data::Enum(data) => {
            let mut seen: HashMap<String, FirstUse<'a>> = HashMap::new();
            for syn::Variant { ident, attrs, fields, .. } in &data.variants {
                let args = Args::read(attrs, Place::Variant, mistakes);
                let written = Written { ident, is_struct: false, attrs, fields, args: &args };
                if let Some(variant) = variant::validate(&written, &defaults, mistakes) {
                    check_repeat(&variant, &written, &mut seen, mistakes);
                    model.variants.push(variant);
                }
            }
        }
        Data::Struct(data) => {
            let DeriveInput { ident, attrs, .. } = input;
            let written =
                Written { ident, is_struct: true, attrs, fields: &data.fields, args: &args };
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

fn prefix(arg: &Arg) -> syn::Result<String> {
    let prefix = arg.string()?.value();
    if prefix.len() < 64 && prefix.chars().all(code::is_allowed) {
        Ok(prefix)
    } else {
        Err(arg.error(format_args!("this prefix cannot begin a code: {}", code::RULE)))
    }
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
    let Some(coded) = variant.coded() else { return };
    let (code, promise) = (&coded.code, (coded.status, coded.retry, coded.semantic));
    let Some(FirstUse { ident: first, promise: (status, retry, semantic) }) = seen.get(code) else {
        seen.insert(code.clone(), FirstUse { ident: written.ident, promise });
        return;
    };
    let other = "or give this variant another `code`";
    let (key, message) = if !coded.shared {
        (
            "code",
            format!(
                "`{first}` already has the code `{code}`; add `shared` if that is meant, {other}"
            ),
        )
    } else if coded.status != *status {
        (
            "status",
            format!(
                "the code `{code}` has status {status} in `{first}`; write `status = {status}`, {other}"
            ),
        )
    } else if coded.retry != *retry {
        let retry = retry.name();
        (
            "retry",
            format!("the code `{code}` is {retry} in `{first}`; write `retry = {retry}`, {other}"),
        )
    } else if coded.semantic != *semantic {
        (
            "semantic",
            format!(
                "the code `{code}` is shared with `{first}`; mark both `semantic` or neither, {other}"
            ),
        )
    } else {
        return;
    };
    match written.args.get(key) {
        Some(arg) => drop(mistakes.keep::<()>(Err(arg.error(message)))),
        None => mistakes.at(written.ident, message),
    }
}
