//! What a code fixes in an error's body. The TypeScript types and the OpenAPI schemas narrow by it.

use crate::{
    envelope::ErrorSlot,
    error::{
        CodeEntry,
        shape::{Member, Scalar},
        status,
    },
    template::{Node, shadows},
};

/// One value of a template, for one code.
pub(crate) enum Fixed<'a> {
    /// The code, or nothing where a style leaves it out.
    Code(Option<&'a str>),
    /// One detail.
    Detail(&'a str, &'a Member),
    /// An object of all details.
    Details,
    Object(Vec<Place<'a>>),
}

pub(crate) struct Place<'a> {
    pub(crate) name: &'a str,
    pub(crate) value: Fixed<'a>,
    /// Whether this code always fills it.
    pub(crate) is_certain: bool,
    /// Whether it is otherwise null, and not absent.
    pub(crate) is_null_if_unset: bool,
}

/// The object that has the code as a member. Only within it can the code tell the rest.
#[inline]
pub(crate) fn holder(node: &'static Node<ErrorSlot>) -> Option<&'static Node<ErrorSlot>> {
    let is_code = |value: &Node<ErrorSlot>| {
        matches!(value, Node::Slot(ErrorSlot::Code | ErrorSlot::CodeUnlessName))
    };
    match node {
        Node::Each(item, 1) => holder(item),
        _ if node.members().any(|member| is_code(&member.value)) => Some(node),
        _ => node.members().find_map(|member| holder(&member.value)),
    }
}

/// Whether the body has an entry's code, where it has any.
#[inline]
pub(crate) fn is_sent(body: &Node<ErrorSlot>, entry: &CodeEntry) -> bool {
    !(body.mentions(ErrorSlot::CodeUnlessName) && status::is_name(entry.status(), entry.code()))
}

/// The members of an object that an entry fixes.
#[inline]
pub(crate) fn places<'a>(object: &'static Node<ErrorSlot>, entry: &'a CodeEntry) -> Vec<Place<'a>> {
    let details = &entry.typing().details.named;
    // A detail with the name of one of the template's members can be renamed.
    let is_clear = |object: &Node<ErrorSlot>, name: &str| {
        !object.members().any(|member| shadows(name, member.name))
    };
    let mut all: Vec<Place<'a>> = Vec::new();
    for member in object.members() {
        let node = &member.value;
        let is_only_details = matches!(node, Node::Slot(ErrorSlot::Details))
            || node.is_open()
                && node.members().all(|own| own.can_be_absent())
                && details.keys().all(|name| is_clear(node, name));
        let (value, is_certain) = match node {
            Node::Slot(ErrorSlot::Code | ErrorSlot::CodeUnlessName) if !entry.has_open_code => {
                let code = Some(entry.code()).filter(|_| is_sent(node, entry));
                (Fixed::Code(code), code.is_some())
            }
            Node::Slot(ErrorSlot::Detail(name)) if details.contains_key(*name) => {
                let detail = &details[*name];
                // The slot takes a null for no value.
                let is_set = detail.is_certain() && !detail.shape.scalars.contains(&Scalar::Null);
                (Fixed::Detail(name, detail), is_set)
            }
            _ if is_only_details && !entry.typing().details.is_empty() => {
                (Fixed::Details, details.values().any(Member::is_certain))
            }
            Node::Object(_) => {
                let inner = places(node, entry);
                if inner.is_empty() {
                    continue;
                }
                let is_certain = inner.iter().any(|place| place.is_certain);
                (Fixed::Object(inner), is_certain)
            }
            _ => continue,
        };
        let is_null_if_unset = !member.is_optional && matches!(node, Node::Slot(_));
        all.push(Place { name: member.name, value, is_certain, is_null_if_unset });
    }
    for (name, detail) in
        details.iter().filter(|(name, _)| object.is_open() && is_clear(object, name))
    {
        all.push(Place {
            name,
            value: Fixed::Detail(name, detail),
            is_certain: detail.is_certain(),
            is_null_if_unset: false,
        });
    }
    all
}
