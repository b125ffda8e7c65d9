//! `#[derive(Sort)]`: read the enum, and expand.

mod expand;

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;
use syn::{Attribute, Data, DeriveInput, Member, Meta, Type, ext::IdentExt};

use super::sort::{self, Column, Sort};
use crate::{
    args::{self, Arg, Key, Reading, Refusal},
    derive::code::snake_case,
    keys::keys,
    mistakes::Mistakes,
};

const MAX_FIELDS: usize = 12;
const BY: &str = "by(created_at = desc, id = desc)";

keys! {
    EnumKeys {
        of: Type = ("of", "of = App", |arg| arg.parse("the type of the items")),
        krate: TokenStream = ("crate", "crate = path::to::api_envelope", Arg::crate_path),
    }
}

keys! {
    VariantKeys {
        by: Vec<Sort> = ("by", "by(created_at = desc, id = desc)", sort::parse),
        reversible: () = ("reversible", "reversible", Arg::flag),
        rename: String = ("rename", "rename = \"alpha\"", rename),
        columns: Vec<Column> = ("columns", "columns(created_at = \"column_name\")", sort::columns),
    }
}

struct Sorts {
    ident: Ident,
    item: Type,
    krate: TokenStream,
    variants: Vec<Variant>,
}

struct Variant {
    ident: Ident,
    name: String,
    /// The name of the sort in reverse, if it is `reversible`.
    reversed: Option<String>,
    /// Each of its fields, and the item's field that it holds.
    fields: Vec<(Member, Type, Sort)>,
}

pub(crate) fn derive_sort(input: &DeriveInput) -> TokenStream {
    let mut mistakes = Mistakes::default();
    let mut list = arguments(&input.attrs, EnumKeys::KEYS, &mut mistakes);
    let keys = EnumKeys::take(&mut list, &mut mistakes);
    let (ident, krate) =
        (input.ident.clone(), keys.krate.value.unwrap_or_else(|| quote!(::api_envelope)));
    let mut variants: Vec<Variant> = Vec::new();
    match &input.data {
        _ if !input.generics.params.is_empty() => {
            mistakes.at(
                &input.generics,
                "an enum of sorts has no generic parameters; name the types of its fields",
            );
            return mistakes.into_compile_errors();
        }
        Data::Enum(data) if !data.variants.is_empty() => {
            for each in &data.variants {
                let variant = variant(each, &variants, &mut mistakes);
                variants.extend(variant);
            }
        }
        _ => mistakes.at(
            &ident,
            "`Sort` is derived for an enum with one variant for each sort, as in `Newest(i64)`",
        ),
    }
    if keys.of.arg.is_none() && mistakes.count() == 0 {
        mistakes.at(
            &ident,
            "say what is sorted: write `#[sort(of = App)]` on the enum, with the type of the items",
        );
    }
    match keys.of.value.filter(|_| mistakes.count() == 0) {
        Some(item) => expand::expand(&Sorts { ident, item, krate, variants }),
        None => {
            let (errors, fallback) =
                (mistakes.into_compile_errors(), expand::fallback(&ident, &krate));
            quote!(#errors #fallback)
        }
    }
}

fn arguments(attrs: &[Attribute], keys: &[Key], mistakes: &mut Mistakes) -> Vec<Arg> {
    let mut list: Vec<Arg> = Vec::new();
    for attr in attrs.iter().filter(|attr| attr.path().is_ident("sort")) {
        match &attr.meta {
            Meta::List(meta) => args::parse(
                args::split(meta.tokens.clone()),
                &[keys],
                &explain,
                &mut list,
                mistakes,
            ),
            _ => mistakes.at(attr, format_args!("write `#[sort({})]`", keys[0].1)),
        }
    }
    list
}

fn explain(part: &[TokenTree]) -> Option<String> {
    Some(match part[0].to_string().as_str() {
        "of" | "crate" => format!("`{}` goes on the enum; move it there", part[0]),
        "reverse" | "reversed" | "bidirectional" => {
            "write `reversible` on a variant, and a client can ask for it as `-name` too".to_owned()
        }
        "by" | "rename" | "columns" | "reversible" => {
            format!("`{}` goes on a variant; move it there", part[0])
        }
        "default" => {
            "the first variant is the default; move this one up, and remove `default`".to_owned()
        }
        "rename_all" => {
            "names are in snake case; write `rename = \"…\"` on each variant that has another"
                .to_owned()
        }
        _ => format!("the order goes in `by(...)`; write `by({})`", sort::meant(part)?),
    })
}

fn rename(arg: &Arg) -> Reading<String> {
    let is_valid =
        |name: &String| (1..=64).contains(&name.len()) && !name.contains(char::is_control);
    Some(arg.string()?.value()).filter(is_valid).ok_or(Refusal::Takes("a name of 1 to 64 bytes"))
}

fn variant(
    variant: &syn::Variant,
    earlier: &[Variant],
    mistakes: &mut Mistakes,
) -> Option<Variant> {
    let before = mistakes.count();
    let mut list = arguments(&variant.attrs, VariantKeys::KEYS, mistakes);
    let (keys, ident) = (VariantKeys::take(&mut list, mistakes), variant.ident.clone());
    if !keys.by.is_given() && mistakes.count() == before {
        mistakes.at(&ident, format_args!("say what `{ident}` sorts by, as in `#[sort({BY})]`"));
    }
    let mut by = keys.by.value?;
    sort::rename("by", &mut by, keys.columns.value.unwrap_or_default(), mistakes);
    if by.len() > MAX_FIELDS {
        mistakes.at(&ident, format_args!("a sort has at most {MAX_FIELDS} fields; remove some"));
    } else if by.len() != variant.fields.len() {
        let types: Vec<String> =
            by.iter().map(|field| format!("<type of {}>", field.field.name)).collect();
        mistakes.at(
            &ident,
            format_args!(
                "a variant holds the value of each field in its `by(...)`; write `{ident}({})`",
                types.join(", ")
            ),
        );
    }
    let name = keys.rename.value.unwrap_or_else(|| snake_case(&ident.unraw().to_string()));
    let reversed = keys.reversible.is_given().then(|| format!("-{name}"));
    let reverses = |other: &&Variant| {
        other.reversed.as_ref() == Some(&name) || reversed.as_ref() == Some(&other.name)
    };
    if let Some(other) = earlier.iter().find(|other| other.name == name) {
        mistakes.at(
            &ident,
            format_args!("`{}` is named {name:?} too; write another `rename` on one", other.ident),
        );
    } else if let Some(arg) = keys.reversible.arg.filter(|_| name.starts_with('-')) {
        mistakes.at(
            &arg.key,
            format_args!("a `-` before its name reverses this sort, so the name cannot begin with one; write `rename = {:?}`, and turn each direction around", name.trim_start_matches('-')),
        );
    } else if let Some(other) = earlier.iter().find(reverses) {
        let minus = if name.starts_with('-') { &name } else { &other.name };
        mistakes.at(
            &ident,
            format_args!("`{}` and `{ident}` both answer to {minus:?}; remove the variant that has this name, or `reversible` from the other", other.ident),
        );
    }
    let fields = variant.fields.members().zip(&variant.fields).zip(by);
    let fields = fields.map(|((member, field), sort)| (member, field.ty.clone(), sort)).collect();
    Some(Variant { ident, name, reversed, fields })
}
