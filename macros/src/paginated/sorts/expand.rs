//! The impls of an enum of sorts. The runtime sees it as nested `Variants` of tuples.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;

use super::{Sorts, Variant};
use crate::{
    names::{own, pointing_at},
    paginated::expand::optional,
};

pub(super) fn expand(Sorts { ident, item, krate, variants }: &Sorts) -> TokenStream {
    let private = quote!(#krate::__private);
    let keys = variants.iter().rfold(quote!(#private::NoVariant), |later, variant| {
        let types = variant.fields.iter().map(|(_, ty, _)| ty);
        quote!(#private::Variants<(#(#types,)*), #later>)
    });
    let sorts = variants.iter().map(|Variant { name, reversed, fields, .. }| {
        let sort = |name: &String, is_reversed: bool, reversed: Option<TokenStream>| {
            let fields = fields.iter().map(|(.., sort)| sort.expand(krate, is_reversed));
            let reversed = optional(reversed.map(|sort| quote!(&#sort)));
            quote!(#private::NamedSort { name: #name, fields: &[#(#fields),*], reversed: #reversed })
        };
        sort(name, false, reversed.as_ref().map(|name| sort(name, true, None)))
    });
    // Each is both a pattern and an expression.
    let (own_forms, nested_forms): (Vec<TokenStream>, Vec<TokenStream>) = (variants
        .iter()
        .enumerate())
    .map(|(at, Variant { ident, fields, .. })| {
        let members = fields.iter().map(|(member, ..)| member);
        let values: Vec<Ident> = (0..fields.len()).map(|at| own(at, Span::call_site())).collect();
        let first = quote!(#private::Variants::First((#(#values,)*)));
        (
            quote!(Self::#ident { #(#members: #values),* }),
            (0..at).fold(first, |inner, _| quote!(#private::Variants::Later(#inner))),
        )
    })
    .unzip();
    let key_arms = variants.iter().enumerate().map(|(at, Variant { ident, fields, .. })| {
        let fields = fields.iter().map(|(member, ty, sort)| {
            let (value, name) = (sort.value(&own("item", Span::call_site())), own("value", pointing_at(ty)));
            quote_spanned!(pointing_at(ty)=> #member: { let #name = #value; let #name = <_ as #private::SameField<_>>::from_field(#name); #name })
        });
        let choice = if at + 1 == variants.len() { quote!(_) } else { quote!(#at) };
        quote!(#choice => Self::#ident { #(#fields),* })
    });
    let (name, serde) = (ident.unraw().to_string(), serde(ident, krate));
    quote! {
        #[automatically_derived]
        impl #krate::Sort for #ident {
            type Keys = #keys;
            const NAME: &'static ::core::primitive::str = #name;
            const SORTS: &'static [#private::NamedSort] = &[#(#sorts),*];

            fn __api_envelope_split(self) -> Self::Keys {
                match self { #(#own_forms => #nested_forms,)* }
            }

            fn __api_envelope_join(__api_envelope_keys: Self::Keys) -> Self {
                match __api_envelope_keys { #(#nested_forms => #own_forms,)* }
            }
        }

        #[automatically_derived]
        impl #private::SortOf<#item> for #ident {
            fn key_of(__api_envelope_choice: ::core::primitive::usize, __api_envelope_item: &#item) -> Self {
                match __api_envelope_choice { #(#key_arms,)* }
            }
        }

        #serde
    }
}

/// After a mistake, this keeps each use of the enum from being one more.
pub(super) fn fallback(ident: &Ident, krate: &TokenStream) -> TokenStream {
    let serde = serde(ident, krate);
    quote! {
        impl #krate::Sort for #ident {
            type Keys = #krate::__private::NoVariant;
            const NAME: &'static ::core::primitive::str = "";
            const SORTS: &'static [#krate::__private::NamedSort] = &[];

            fn __api_envelope_split(self) -> Self::Keys { ::core::unreachable!() }
            fn __api_envelope_join(_: Self::Keys) -> Self { ::core::unreachable!() }
        }

        impl<__api_envelope_Item> #krate::__private::SortOf<__api_envelope_Item> for #ident {
            fn key_of(_: ::core::primitive::usize, _: &__api_envelope_Item) -> Self { ::core::unreachable!() }
        }

        #serde
    }
}

fn serde(ident: &Ident, krate: &TokenStream) -> TokenStream {
    let private = quote!(#krate::__private);
    quote! {
        #[automatically_derived]
        impl #private::Serialize for #ident {
            fn serialize<__api_envelope_Format: #private::Serializer>(
                &self,
                __api_envelope_out: __api_envelope_Format,
            ) -> ::core::result::Result<__api_envelope_Format::Ok, __api_envelope_Format::Error> {
                #private::serialize_sort(self, __api_envelope_out)
            }
        }

        #[automatically_derived]
        impl<'__api_envelope> #private::Deserialize<'__api_envelope> for #ident {
            fn deserialize<__api_envelope_Format: #private::Deserializer<'__api_envelope>>(
                __api_envelope_input: __api_envelope_Format,
            ) -> ::core::result::Result<Self, __api_envelope_Format::Error> {
                #private::deserialize_sort(__api_envelope_input)
            }
        }
    }
}
