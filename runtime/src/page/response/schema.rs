//! The JSON Schema of a page and of its parameters.

use serde_json::{Value, json};

use super::slot::PageSlot;
use crate::{
    page::{PageStyle, cursor::refusal::MAX_CHARS, request::spec::NamedSort},
    template::{Node, schema},
};

impl PageStyle {
    /// The schema of a page of `item`. `items_name` is a list's own name for the member that has them.
    #[inline]
    pub(crate) fn schema(&self, item: &Value, items_name: Option<&str>) -> Value {
        let mut page = schema::of(self.body(), &|node: &Node<PageSlot>| match node {
            Node::Slot(PageSlot::Items) => Some(json!({"type": "array", "items": item})),
            Node::Slot(slot) => slot.json_type().map(|kind| json!({"type": kind})),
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

    /// The name and the schema of each parameter that picks one of these sorts. There is at least one sort.
    #[inline]
    pub(crate) fn sort_inputs(&self, sorts: &'static [NamedSort]) -> Vec<(&'static str, Value)> {
        let names: Vec<&str> = self.sort_values(sorts).map(|(.., name)| name).collect();
        let description = match names.len() > sorts.len() {
            true => "The order of the items. A `-` before a name reverses it.",
            false => "The order of the items.",
        };
        let sort = json!({"type": "string", "enum": names, "default": names.first(), "description": description});
        let reversible = sorts.iter().filter(|sort| sort.reversed.is_some());
        let reversible: Vec<String> = reversible.map(|sort| format!("`{}`", sort.name)).collect();
        let order = self.order.filter(|_| !reversible.is_empty()).map(|name| {
            let description = format!(
                "The direction of the sort. Without it, each sort has its own. These sorts go both ways: {}.",
                reversible.join(", ")
            );
            (name, json!({"type": "string", "enum": ["asc", "desc"], "description": description}))
        });
        std::iter::once((self.sort, sort)).chain(order).collect()
    }

    /// The same for a page number and an offset. `max_offset` is the list's, if it is known which list this is.
    ///
    /// They have no default, because a client that filled it in would send it beside a cursor.
    #[inline]
    pub(crate) fn number_inputs(&self, max_offset: Option<usize>) -> Vec<(&'static str, Value)> {
        let cap = max_offset.map_or("Not every list takes it.".to_owned(), |most| {
            format!("At most {most} items can come before the page.")
        });
        let all = [
            (self.page, 1, "The number of the page, from 1."),
            (self.offset, 0, "How many items to skip."),
        ];
        let input = |(name, least, what): (Option<&'static str>, usize, &str)| {
            let description = format!("{what} {cap} Do not send it with `{}`.", self.cursor);
            let mut schema =
                json!({"type": "integer", "minimum": least, "description": description});
            if let Some(most) = max_offset {
                schema["maximum"] = (most + least).into();
            }
            Some((name?, schema))
        };
        all.into_iter().filter_map(input).collect()
    }
}
