//! The JSON Schema of a page and of its parameters.

use serde_json::{Value, json};

use super::slot::PageSlot;
use crate::{
    page::{PageStyle, cursor::refusal::MAX_CHARS},
    template::{Node, schema},
};

impl PageStyle {
    /// The schema of a page of `item`. `items_name` is a list's own name for the member that has them.
    #[inline]
    pub(crate) fn schema(&self, item: &Value, items_name: Option<&str>) -> Value {
        let mut page = schema::of(self.body(), &|node: &Node<PageSlot>| match node {
            Node::Slot(PageSlot::Items) => Some(json!({"type": "array", "items": item})),
            Node::Slot(slot) => Some(json!({"type": slot.json_type()})),
            _ => None,
        });
        let path = self.body().path_to(PageSlot::Items).unwrap_or_default();
        if let (Some(new), Some((old, outer))) = (items_name, path.split_last()) {
            let object =
                outer.iter().fold(&mut page, |schema, name| &mut schema["properties"][name]);
            let items =
                object["properties"].as_object_mut().and_then(|members| members.remove(*old));
            object["properties"][new] = items.unwrap_or_default();
            let required = object["required"].as_array_mut().into_iter().flatten();
            required.filter(|name| name == old).for_each(|name| *name = new.into());
        }
        page
    }

    /// The schema of the parameter for a cursor that leads this way.
    #[inline]
    pub(crate) fn cursor_schema(&self, backward: bool) -> Value {
        let what = match (self.member_of(backward), backward) {
            (Some(member), _) => format!("The `{member}` of an earlier page."),
            (None, false) => "Where the page begins.".to_owned(),
            (None, true) => "Where the page ends.".to_owned(),
        };
        let description =
            format!("{what} Keep all other parameters but `{}` the same.", self.limit);
        json!({"type": "string", "maxLength": MAX_CHARS, "description": description})
    }
}

/// The schema of the parameter that picks one of these sorts. There is at least one.
#[inline]
pub(crate) fn sort_schema(names: &[&str]) -> Value {
    json!({"type": "string", "enum": names, "default": names.first(), "description": "The order of the items."})
}
