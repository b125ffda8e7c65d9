//! The static table of a type's codes.

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Expr, ExprLit, Lit};

use crate::{
    derive::model::{Coded, Kind, Model, Role, Variant},
    names::pointing_at,
    types::Parts,
};

// The bits of a row's flags, as the runtime reads them. The two lowest hold the retry class.
const SEMANTIC: u8 = 1 << 2;
const SHARED: u8 = 1 << 3;
const INTERNAL: u8 = 1 << 4;
const WAITS: u8 = 1 << 5;

pub(super) fn table(model: &Model<'_>) -> TokenStream {
    let krate = &model.krate;
    let (ident, name) = (&model.input.ident, model.input.ident.to_string());
    let (impl_generics, type_generics, where_clause) = model.input.generics.split_for_impl();
    let rows = model.variants.iter().filter_map(|variant| match &variant.kind {
        Kind::Coded(coded) => Some(row(variant, coded)),
        Kind::Internal => Some(quote!(__api_envelope_Row("", 500, #INTERNAL, ""))),
        Kind::Transparent => None,
    });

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
    let check = (!forwards.is_empty()).then(|| {
        quote_spanned! {pointing_at(&model.input.ident)=>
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
        #check
    }
}

fn row(variant: &Variant<'_>, coded: &Coded<'_>) -> TokenStream {
    let mut flags = coded.retry as u8;
    let mut names = String::new();
    for role in variant.fields.iter().flat_map(|field| &field.roles) {
        match role {
            Role::Detail(name) => names.extend(["\0d", name]),
            Role::Details => names.push_str("\0d*"),
            Role::Header(name) => names.extend(["\0h", name]),
            Role::RetryAfter => flags |= WAITS,
            Role::Param => {}
        }
    }
    for (is_set, flag) in
        [(coded.semantic, SEMANTIC), (coded.shared, SHARED), (coded.retry_after.is_some(), WAITS)]
    {
        flags |= if is_set { flag } else { 0 };
    }
    let (code, notes) = (&coded.code, notes(&coded.docs, &names));
    let (status, flags) = (Literal::u16_suffixed(coded.status), Literal::u8_suffixed(flags));
    quote!(__api_envelope_Row(#code, #status, #flags, #notes))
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
