//! A checked template.

use std::fmt::{self, Display};

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

use crate::json;

pub(super) enum Node {
    /// JSON text.
    Constant(String),
    /// Its name, and the name after its dot.
    Slot(&'static str, Option<String>),
    Text(Vec<Node>),
    Or(Vec<Node>),
    Object(Vec<Member>),
    Spread,
    Array(Vec<Node>),
    Each(Box<Node>),
    /// The item is a static of the runtime crate.
    Several(TokenStream),
}

pub(super) struct Member {
    pub(super) name: String,
    pub(super) is_optional: bool,
    pub(super) value: Node,
}

impl Node {
    fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Text(nodes) | Self::Or(nodes) | Self::Array(nodes) => nodes.iter().collect(),
            Self::Object(members) => members.iter().map(|member| &member.value).collect(),
            Self::Each(item) => vec![item],
            _ => Vec::new(),
        }
    }

    pub(super) fn has_slots(&self) -> bool {
        matches!(self, Self::Slot(..) | Self::Spread)
            || self.parts().into_iter().any(Self::has_slots)
    }

    /// How often a slot is a value of its own, and not only a part of a text.
    pub(super) fn count(&self, slot: &str) -> usize {
        match self {
            Self::Slot(name, _) => usize::from(*name == slot),
            Self::Text(parts) if parts.len() > 1 => 0,
            _ => self.parts().into_iter().map(|part| part.count(slot)).sum(),
        }
    }

    /// The type by which the runtime unrolls its renderer. It covers only the first members, to stay
    /// far from the compiler's recursion limit.
    pub(super) fn outline(&self, depth: usize) -> TokenStream {
        let members =
            if let (Self::Object(members), ..3) = (self, depth) { &members[..] } else { &[] };
        members.iter().take(10).rfold(quote!(()), |rest, member| {
            let first = member.value.outline(depth + 1);
            quote!((#first, #rest))
        })
    }

    /// The runtime's tree, whose slots are of the enum `slots`.
    pub(super) fn expand(&self, krate: &TokenStream, slots: &TokenStream) -> TokenStream {
        let parts = self.parts().into_iter().map(|part| part.expand(krate, slots));
        let variant = match self {
            Self::Constant(json) => quote!(Constant(#json)),
            Self::Slot(name, member) => {
                let name = if *name == "details" && member.is_some() { "detail" } else { name };
                let words = name.split('_').map(|word| word[..1].to_uppercase() + &word[1..]);
                let (name, member) =
                    (Ident::new(&words.collect::<String>(), Span::call_site()), member.iter());
                quote!(Slot(#krate::__private::#slots::#name #((#member))*))
            }
            Self::Text(_) => quote!(Text(&[#(#parts),*])),
            Self::Or(_) => quote!(Or(&[#(#parts),*])),
            Self::Array(_) => quote!(Array(&[#(#parts),*])),
            Self::Each(_) => quote!(Each(#(&#parts)*, 1)),
            Self::Several(item) => quote!(Each(const { &#item }, 2)),
            Self::Spread => quote!(Spread),
            Self::Object(members) => {
                let members =
                    members.iter().zip(parts).map(|(Member { name, is_optional, .. }, value)| {
                        let key = format!(",{}:", json::quoted(name));
                        quote!(#krate::__private::Member::new(#name, #key, #is_optional, #value))
                    });
                quote!(Object(&[#(#members),*]))
            }
        };
        quote!(#krate::__private::Node::#variant)
    }
}

/// The spelling that lock files hold, so it never changes.
impl Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |joint: &str| {
            self.parts().iter().map(ToString::to_string).collect::<Vec<String>>().join(joint)
        };
        match self {
            Self::Constant(json) => f.write_str(&json.replace('{', "{{").replace('}', "}}")),
            Self::Slot(name, None) => f.write_str(name),
            Self::Slot(name, Some(member)) => {
                write!(f, "{name}.{}", json::quoted(member).trim_matches('"'))
            }
            Self::Text(parts) => {
                let part = |part: &Self| match part.to_string() {
                    text if matches!(part, Self::Constant(_)) => text[1..text.len() - 1].to_owned(),
                    slot => format!("{{{slot}}}"),
                };
                write!(f, "\"{}\"", parts.iter().map(part).collect::<String>())
            }
            Self::Or(_) => f.write_str(&joined(" or ")),
            Self::Array(_) | Self::Each(_) | Self::Several(_) => write!(f, "[{}]", joined(", ")),
            Self::Spread => f.write_str("..details"),
            Self::Object(members) => {
                let member = |Member { name, is_optional, value }: &Member| match value {
                    Self::Spread => value.to_string(),
                    _ => format!(
                        "{}{}: {value}",
                        json::quoted(name),
                        if *is_optional { "?" } else { "" }
                    ),
                };
                write!(f, "{{{}}}", members.iter().map(member).collect::<Vec<String>>().join(", "))
            }
        }
    }
}
