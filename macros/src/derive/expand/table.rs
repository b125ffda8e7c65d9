//! The static table of a type's codes.

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Expr, ExprLit, Lit, Type, ext::IdentExt};

use crate::{
    derive::model::{Coded, Kind, Model, Role, Variant},
    names::pointing_at,
    type_parts::Parts,
    types::{plain_name, referent, unoptional, with_self},
};

// The bits of a row's flags, as the runtime reads them. The two lowest hold the retry class.
const CLASS_OF_STATUS: u8 = 0b11;
const SEMANTIC: u8 = 1 << 2;
const SHARED: u8 = 1 << 3;
const INTERNAL: u8 = 1 << 4;
const NOTED: u8 = 1 << 6;

pub(super) fn table(model: &Model<'_>) -> TokenStream {
    let krate = &model.krate;
    let (ident, name) = (&model.input.ident, model.input.ident.to_string());
    let (impl_generics, type_generics, where_clause) = model.input.generics.split_for_impl();
    let mut checks = TokenStream::new();
    let rows = model.variants.iter().filter_map(|variant| match &variant.kind {
        Kind::Coded(coded) => Some(row(model, variant, coded, &mut checks)),
        Kind::Internal => {
            let (flags, notes) = variant.log.map_or((INTERNAL, String::new()), |level| {
                (INTERNAL | NOTED, format!("\0l{level}"))
            });
            Some(quote!(__api_envelope_Row("", 500, #flags, #notes)))
        }
        Kind::Transparent(_) => None,
    });
    let rows: Vec<TokenStream> = rows.collect();

    // A static cannot name a parameter. The contract checks the types that need one.
    let forwards: Vec<TokenStream> = model
        .variants
        .iter()
        .filter_map(Variant::forwarded)
        .filter(|ty| !model.is_generic(ty) && !Parts::of(ty).has_root(|name| name == "Self"))
        .map(|ty| model.with_static(ty))
        .collect();
    let [tree, inline] = [quote!(__API_ENVELOPE_TREE), quote!(__API_ENVELOPE_INLINE)].map(|part| {
        quote!(&#krate::__private::Tree {
            table: &__API_ENVELOPE_TABLE,
            forwards: &[#(#krate::__private::TreeOf::<#forwards>::#part),*],
        })
    });
    let check = (!forwards.is_empty() || !checks.is_empty()).then(|| {
        quote_spanned! {pointing_at(&model.input.ident)=>
            #[allow(unused_imports)]
            use #krate::__private::NoTree as _;
            const __API_ENVELOPE_TREE: &#krate::__private::Tree = #tree;
            #[allow(long_running_const_eval)]
            const _: () = __API_ENVELOPE_TREE.check::<{ __API_ENVELOPE_TREE.slots() }>();
        }
    });
    quote! {
        static __API_ENVELOPE_TABLE: #krate::__private::Table = {
            use #krate::__private::Row as __api_envelope_Row;
            #krate::__private::Table {
                name: #name,
                origin: ::core::concat!(::core::module_path!(), #name, ::core::line!()),
                rows: &[#(#rows),*],
            }
        };
        impl #impl_generics #krate::__private::HasTree for #ident #type_generics #where_clause {
            const TREE: &'static #krate::__private::Tree = #tree;
            const INLINE: &'static #krate::__private::Tree = #inline;
        }
        #checks
        #check
    }
}

/// The names of the type and of its variants, for `subset!`.
pub(super) fn names(model: &Model<'_>) -> TokenStream {
    let (mut rows, mut forwards): (Vec<String>, Vec<String>) = Default::default();
    for variant in &model.variants {
        let list = if variant.forwarded().is_some() { &mut forwards } else { &mut rows };
        list.extend(variant.ident.map(|ident| ident.unraw().to_string()));
    }
    let mut sorted = [&rows[..], &forwards].concat();
    sorted.sort_unstable();
    let (krate, whole) = (&model.krate, model.input.ident.to_string());
    let [rows, forwards, sorted] = [rows, forwards, sorted].map(|list| list.join(", "));
    quote!(#krate::__private::Names { whole: #whole, rows: #rows, forwards: #forwards, sorted: #sorted })
}

/// `checks` gains those that only the compiler can make of a constant.
fn row(
    model: &Model<'_>,
    variant: &Variant<'_>,
    coded: &Coded<'_>,
    checks: &mut TokenStream,
) -> TokenStream {
    let (krate, name) = (&model.krate, &model.input.ident);
    let mut flags = coded.retry.map_or(CLASS_OF_STATUS, |class| class as u8);
    let mut names = String::new();
    for (role, _) in variant.roles() {
        match role {
            Role::Code => names.push_str("\0ocode"),
            Role::Status => names.push_str("\0ostatus"),
            _ => {}
        }
    }
    names.push_str(&carried_notes(variant));
    if let Some(param) = &coded.param {
        names.extend(["\0p", &param.pattern.replace('\0', ""), "\0tstr"]);
    }
    names.extend(coded.hint.as_ref().map(|_| "\0i"));
    names.extend(coded.retry_after.map(|_| "\0w\0tu64"));
    for (is_set, flag) in [
        (coded.semantic, SEMANTIC),
        (coded.shared, SHARED),
        (!coded.meta.is_empty() || variant.log.is_some(), NOTED),
    ] {
        flags |= if is_set { flag } else { 0 };
    }
    for (name, json) in &coded.meta {
        names.extend(["\0m", name, "=", json]);
    }
    if let Some(level) = variant.log {
        names.extend(["\0l", level]);
    }

    let path_of = |path: &Option<TokenStream>| {
        path.clone().map(|path| (pointing_at(&path), with_self(path, &quote!(#name))))
    };
    let mut code = coded.code.value.to_token_stream();
    if let Some((at, path)) = path_of(&coded.code.path) {
        checks.extend(quote_spanned!(at=> const _: () = #krate::__private::check_code(#path);));
        code = path;
    }
    let mut status = coded.status.value.map(Literal::u16_suffixed).to_token_stream();
    if let Some((at, path)) = path_of(&coded.status.path) {
        let needs_wait = (coded.retry_after.is_some()
            || variant.with_role(&Role::RetryAfter).is_some())
            && coded.retry.is_none()
            && variant.with_role(&Role::Status).is_none();
        // A stock name is known. It may be of an older `http` crate, and is only shown to exist.
        checks.extend(if coded.status.value.is_some() {
            quote_spanned!(at=> const _: () = { let _ = #path; };)
        } else {
            status = quote_spanned!(at=> #krate::__private::ConstantStatus(#path).number());
            quote_spanned!(at=> const _: () = #krate::__private::check_status(#status, #needs_wait);)
        });
    }
    let (flags, notes) = (Literal::u8_suffixed(flags), notes(&coded.docs, &names));
    quote!(__api_envelope_Row(#code, #status, #flags, #notes))
}

/// What a variant's fields carry to a client: each note, whether it is of details, and the field's type.
fn carried<'a>(variant: &'a Variant<'_>) -> impl Iterator<Item = (String, bool, &'a Type)> {
    variant.roles().into_iter().filter_map(|(role, ty)| match role {
        Role::Detail(name) => Some((format!("\0d{}", name.replace('\0', "")), true, ty)),
        Role::Details => Some(("\0a".to_owned(), true, ty)),
        Role::Header(name) => Some((format!("\0h{name}"), false, ty)),
        Role::Param => Some(("\0p{}".to_owned(), false, ty)),
        Role::RetryAfter => Some(("\0w".to_owned(), false, ty)),
        Role::Code | Role::Status | Role::Transparent => None,
    })
}

fn carried_notes(variant: &Variant<'_>) -> String {
    let note = |(note, _, ty): (String, bool, &Type)| {
        format!("{note}\0t{}", plain_name(ty).unwrap_or_default())
    };
    carried(variant).map(note).collect()
}

/// Statements that add the codes of each picked `transparent` variant.
pub(super) fn forwarded_codes(model: &Model<'_>) -> TokenStream {
    let krate = &model.krate;
    let forwards = model.variants.iter().filter_map(|it| Some((it, it.forwarded()?)));
    let add = |(at, (variant, ty)): (usize, (&Variant<'_>, &Type))| {
        let inner = quote!(#krate::__private::TreeOf::<#ty>::__api_envelope_codes);
        let (notes, types) = (carried_notes(variant), unnamed_in(model, carried(variant)));
        let call = if notes.is_empty() {
            quote!(#inner(__api_envelope_codes))
        } else {
            let row = quote!(&#krate::__private::Row("", 0, 0, #notes));
            quote!(#krate::__private::add_wrapper(__api_envelope_codes, #row, &[#(#types),*], #inner))
        };
        quote!(if #krate::__private::Picked::has_forward(__api_envelope_picked, #at) { #call; })
    };
    forwards.enumerate().map(add).collect()
}

/// An expression for each type that the rows' notes do not name, in their order.
pub(super) fn unnamed_types(model: &Model<'_>) -> Vec<TokenStream> {
    unnamed_in(model, model.variants.iter().filter(|it| it.coded().is_some()).flat_map(carried))
}

fn unnamed_in<'a>(
    model: &Model<'_>,
    fields: impl Iterator<Item = (String, bool, &'a Type)>,
) -> Vec<TokenStream> {
    let krate = &model.krate;
    let of = |(_, is_detail, ty): (String, bool, &Type)| {
        if !is_detail || model.is_generic(ty) || Parts::of(ty).has_root(|name| name == "Self") {
            return quote!(#krate::__private::named_type::<#ty>());
        }
        let inner = model.with_static(referent(unoptional(referent(ty))));
        let ranks = quote!(#krate::__private::of_type::<#inner>());
        quote!(#krate::__private::probed_type::<#ty>(#ranks.__api_envelope_sampler(), #ranks.__api_envelope_schema()))
    };
    fields.filter(|(.., ty)| plain_name(ty).is_none()).map(of).collect()
}

/// The doc comment followed by `names`. A doc can also be a macro call, such as `include_str!`.
fn notes(docs: &[&Expr], names: &str) -> TokenStream {
    let literal = |doc: &&Expr| match doc {
        Expr::Lit(ExprLit { lit: Lit::Str(line), .. }) => {
            Some(line.value().replace('\0', "") + "\n")
        }
        _ => None,
    };
    match docs.iter().map(literal).collect::<Option<String>>() {
        Some(text) => (text + names).into_token_stream(),
        None => quote!(::core::concat!(#(#docs, "\n",)* #names)),
    }
}
