//! Finds the errors in a body by the template that wrote it.

use serde_json::{Map, Value};

use super::{ErrorItem, RemoteError, decode::without_bom};
use crate::{
    envelope::ErrorSlot,
    error::status,
    template::{Member, Node, shadows},
};

/// What the slots of one error held.
#[derive(Clone, Default)]
struct Found {
    code: Option<String>,
    message: Option<String>,
    param: Option<String>,
    hint: Option<String>,
    details: Map<String, Value>,
    /// Values that can be a detail of this name, or something else.
    lifted: Map<String, Value>,
}

/// One or more errors, unless the first has no code where the template has it.
pub(super) fn read(body: &Node<ErrorSlot>, remote: &RemoteError) -> Option<Vec<ErrorItem>> {
    let root: Value = serde_json::from_slice(without_bom(remote.body())).ok()?;
    let mut all: Vec<Found> = vec![Found::default()];
    find(body, &root, 0, &mut all);
    all[0].code = Some(all[0].code.take().or_else(|| remote.code_in_header().map(str::to_owned))?);
    let item = |Found { code, message, param, hint, details, lifted }: Found| ErrorItem {
        code,
        message: message.unwrap_or_else(|| status::phrase(remote.status()).to_owned()),
        param,
        hint,
        details: if details.is_empty() { Value::Null } else { details.into() },
        lifted,
    };
    Some(all.into_iter().map(item).collect())
}

/// Adds what `value` says to the error at this place. Outside an array of errors, slots are the first one's.
fn find(node: &Node<ErrorSlot>, value: &Value, at: usize, all: &mut Vec<Found>) {
    match (node, value) {
        (_, Value::Null) => {}
        (Node::Slot(slot), _) => all[at].fill(*slot, value),
        // Text makes a string of a detail of any type.
        (Node::Text([Node::Slot(ErrorSlot::Detail(_) | ErrorSlot::Details)]), _) => {}
        (Node::Text([only]), _) => find(only, value, at, all),
        (Node::Or([first, fallbacks @ ..]), _) => {
            let can_be_it = |node: &Node<ErrorSlot>| match node {
                Node::Constant(json) => {
                    json.parse().is_ok_and(|constant: Value| constant == *value)
                }
                _ => true,
            };
            match first {
                _ if !first.can_be_unset() || !fallbacks.iter().any(can_be_it) => {
                    find(first, value, at, all)
                }
                Node::Slot(ErrorSlot::Detail(name)) => {
                    _ = all[at].lifted.insert((*name).to_owned(), value.clone())
                }
                _ => {}
            }
        }
        (Node::Array(nodes), Value::Array(values)) => {
            nodes.iter().zip(values).for_each(|(node, value)| find(node, value, at, all));
        }
        (Node::Each(item, _), Value::Array(values)) => {
            all.resize(all.len().max(values.len()), Found::default());
            values.iter().enumerate().for_each(|(at, value)| find(item, value, at, all));
        }
        (Node::Object(_), Value::Object(object)) => {
            let sent: Vec<&Member<ErrorSlot>> =
                node.members().filter(|it| is_sent(it, object)).collect();
            sent.iter().for_each(|member| find(&member.value, &object[member.name], at, all));
            if node.is_open() {
                all[at].add_spread(object, sent);
            }
        }
        _ => {}
    }
}

/// Where a member is left out, a detail can have its name.
fn is_sent(member: &Member<ErrorSlot>, object: &Map<String, Value>) -> bool {
    let is_text = [ErrorSlot::Param, ErrorSlot::Hint].iter().any(|slot| member.value.is(*slot));
    object
        .get(member.name)
        .is_some_and(|value| !(member.can_be_absent() && is_text) || value.is_string())
}

impl Found {
    fn fill(&mut self, slot: ErrorSlot, value: &Value) {
        let text = value.as_str().map(str::to_owned);
        match slot {
            ErrorSlot::Code => self.code = text,
            ErrorSlot::Message => self.message = text,
            ErrorSlot::Param => self.param = text,
            ErrorSlot::Hint => self.hint = text,
            ErrorSlot::Details => {
                self.details.extend(value.as_object().cloned().unwrap_or_default())
            }
            ErrorSlot::Detail(name) => _ = self.details.insert(name.to_owned(), value.clone()),
            _ => {}
        }
    }

    /// Takes the members that are not the template's for details. Each that gained a `_` loses it again.
    fn add_spread(&mut self, object: &Map<String, Value>, mut sent: Vec<&Member<ErrorSlot>>) {
        sent.sort_by_key(|member| std::cmp::Reverse(member.name.len()));
        for (name, value) in object {
            if let Some(member) = sent.iter().find(|member| member.name == name) {
                self.lifted.extend(member.can_be_absent().then(|| (name.clone(), value.clone())));
                continue;
            }
            let mut own = name.clone();
            for member in &sent {
                own.truncate(
                    own.len()
                        - usize::from(shadows(&own, member.name) && member.name.len() < own.len()),
                );
            }
            self.details.insert(own, value.clone());
        }
    }
}
