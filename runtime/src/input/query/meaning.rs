//! What a query was read as, in one spelling for all that mean the same. A cursor is bound to that, so
//! this spelling is part of the cursor's format.

use super::{Pair, Query, flag};
use crate::input::{
    number,
    tree::{Kind, Node, Reading},
};

impl<Text> Query<'_, Text> {
    /// `None` if the query has that spelling already.
    pub(crate) fn meaning(&self) -> Option<Vec<Pair>> {
        (self.is_nested || self.top.members.iter().any(is_respelled)).then(|| {
            let mut pairs: Vec<Pair> = Vec::new();
            bound(&self.top)
                .for_each(|member| add(member, &mut member.name.to_string(), &mut pairs));
            pairs
        })
    }
}

#[inline]
fn bound<'n, 'a>(node: &'n Node<'a>) -> impl Iterator<Item = &'n Node<'a>> {
    node.members.iter().filter(|member| member.is_offered() || member.reading.get().stays_bound)
}

/// Adds the pairs of a node, whose name in that spelling is `name`.
#[inline]
fn add(node: &Node<'_>, name: &mut String, pairs: &mut Vec<Pair>) {
    let (asked, items) = (node.asked.get(), node.items().unwrap_or_default());
    if items.is_empty() && node.members.is_empty() {
        pairs.push((name.clone(), String::new()));
    }
    pairs.extend(items.iter().map(|text| {
        (name.clone(), respell(asked.kind, text).unwrap_or_else(|| (*text).to_owned()))
    }));
    let length = name.len();
    for member in bound(node) {
        if !(asked.list && member.members.is_empty()) {
            name.extend(["[", &member.name, "]"]);
        }
        add(member, name, pairs);
        name.truncate(length);
    }
}

/// Whether [`add`] can give other pairs than were sent.
#[inline]
fn is_respelled(node: &Node<'_>) -> bool {
    let kind = node.asked.get().kind;
    node.reading.get() != Reading::default()
        || !node.members.is_empty()
        || node.values.iter().any(|text| respell(kind, text).is_some())
}

/// The usual spelling of a value, if `text` is another.
#[inline]
fn respell(kind: Kind, text: &str) -> Option<String> {
    let is_usual = matches!(text, "true" | "false")
        || !text.starts_with('0')
            && text.len() > 1
            && text.bytes().all(|byte| byte.is_ascii_digit());
    let usual = match kind {
        _ if is_usual => return None,
        Kind::Text => return None,
        Kind::Flag => flag(text)?.to_string(),
        _ => number::whole(text)
            .map(|it| it.to_string())
            .or_else(|| Some(text.parse::<f64>().ok()?.to_string()))?,
    };
    (usual != text).then_some(usual)
}
