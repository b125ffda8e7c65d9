//! The TypeScript type of a template.

use super::{Describe, Node};
use crate::json;

/// The type of what `node` writes. `named` gives that of each slot, and of any other node that has a
/// name of its own.
pub(crate) fn of<S: Describe>(
    node: &Node<S>,
    named: &dyn Fn(&Node<S>) -> Option<String>,
) -> String {
    or_null(node, false, spelled(node, named, ""))
}

fn or_null<S: Describe>(node: &Node<S>, is_optional: bool, kind: String) -> String {
    if is_optional || !node.can_be_null() { kind } else { kind + " | null" }
}

fn when_set<S: Describe>(
    node: &Node<S>,
    named: &dyn Fn(&Node<S>) -> Option<String>,
    indent: &str,
) -> String {
    named(node).unwrap_or_else(|| spelled(node, named, indent))
}

fn spelled<S: Describe>(
    node: &Node<S>,
    named: &dyn Fn(&Node<S>) -> Option<String>,
    indent: &str,
) -> String {
    let whole = |node: &Node<S>| or_null(node, false, when_set(node, named, indent));
    match node {
        Node::Constant(json) => (*json).to_owned(),
        Node::Slot(_) => named(node).unwrap_or("unknown".to_owned()),
        Node::Text(_) => "string".to_owned(),
        Node::Or(choices) => {
            let mut kinds: Vec<String> =
                choices.iter().map(|choice| when_set(choice, named, indent)).collect();
            kinds.dedup();
            kinds.join(" | ")
        }
        Node::Array(items) => {
            format!("[{}]", items.iter().map(whole).collect::<Vec<String>>().join(", "))
        }
        Node::Each(item, _) if matches!(item, Node::Object(_)) => whole(item) + "[]",
        Node::Each(item, _) => format!("({})[]", whole(item)),
        Node::Object(_) | Node::Spread => {
            let (mut out, inner) = (String::from("{\n"), format!("{indent}  "));
            for member in node.members() {
                if let Some(meaning) = member.value.meaning() {
                    out += &format!("{inner}/** {meaning} */\n");
                }
                let kind = or_null(
                    &member.value,
                    member.is_optional,
                    when_set(&member.value, named, &inner),
                );
                out += &format!(
                    "{inner}{}{}: {kind};\n",
                    name(member.name),
                    if member.can_be_absent() { "?" } else { "" }
                );
            }
            if node.is_open() {
                out += &format!("{inner}[name: string]: unknown;\n");
            }
            out + indent + "}"
        }
    }
}

/// The name of a member, in quotes if it needs them.
#[inline]
pub(crate) fn name(text: &str) -> String {
    let is_word = text.starts_with(|first: char| !first.is_ascii_digit())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_word { text.to_owned() } else { json::quoted(text) }
}
