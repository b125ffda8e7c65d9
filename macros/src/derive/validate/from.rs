//! Checks `from(…)`.

use quote::ToTokens;
use syn::{Data, Field, Type};

use super::Written;
use crate::{derive::model::Model, mistakes::Mistakes};

/// Adds the variant's types to those that the model converts. The compiler checks what they are.
pub(super) fn validate(written: &Written<'_, '_>, model: &mut Model<'_>, mistakes: &mut Mistakes) {
    let Some((arg, types)) = written.keys.own.from.get() else { return };
    let (ident, count) = (written.ident, written.fields.len());
    if count != 1 {
        let message = format!(
            "`from(…)` fills exactly one field, but `{ident}` has {count}; write \
             `{ident}(api_envelope::Cause)`, or write the `From` yourself with `Cause::new`"
        );
        mistakes.at(&arg.key, message);
    }
    let marked: Vec<String> = marked_from(&model.input.data).map(|field| text(&field.ty)).collect();
    for ty in types {
        let name = text(ty);
        let flaw = if name == "Self" || model.input.ident == name {
            "is the one that derives `ApiError`, so it needs no conversion; remove it"
        } else if model.converted.iter().any(|earlier| text(earlier) == name) {
            "is listed twice, and `?` can convert it in only one way; remove one"
        } else if marked.contains(&name) {
            "also has thiserror's `#[from]`, and `?` can convert it in only one way; remove one"
        } else {
            model.converted.push(ty.clone());
            continue;
        };
        mistakes.at(ty, format_args!("this type {flaw}"));
    }
}

fn text(ty: &Type) -> String {
    ty.to_token_stream().to_string()
}

/// The fields that have `#[from]`.
fn marked_from(data: &Data) -> impl Iterator<Item = &Field> {
    let fields: Vec<&Field> = match data {
        Data::Enum(data) => data.variants.iter().flat_map(|variant| &variant.fields).collect(),
        Data::Struct(data) => data.fields.iter().collect(),
        Data::Union(_) => Vec::new(),
    };
    fields.into_iter().filter(|field| field.attrs.iter().any(|attr| attr.path().is_ident("from")))
}
