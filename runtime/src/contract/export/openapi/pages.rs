//! A list's parameters and page, in a page style.

use serde_json::{Value, json};

use super::{
    components::Components,
    json::{self, Operation},
    notes::OF_LIST,
};
use crate::{
    envelope::headers::JSON,
    page::{
        PageStyle,
        request::spec::{Order, Spec},
    },
};

/// What a list reads from a request.
#[derive(Clone, Copy)]
pub(super) struct ListInput {
    pub(super) spec: &'static Spec,
    /// Whether its request is the JSON body.
    pub(super) is_in_body: bool,
}

/// The name and the schema of each of a list's own parameters.
#[inline]
fn inputs(style: &PageStyle, spec: &Spec) -> Vec<(&'static str, Value)> {
    let larger = if style.refuses_over_max { "is refused" } else { "counts as the maximum" };
    let limit = json!({
        "type": "integer", "minimum": 1, "maximum": spec.max_limit, "default": spec.default_limit,
        "description": format!("How many items a page holds. A larger value {larger}."),
    });
    let mut all: Vec<(&str, Value)> =
        vec![(style.limit, limit), (style.cursor, style.cursor_schema(false))];
    all.extend(
        style.before.filter(|_| spec.backward).map(|name| (name, style.cursor_schema(true))),
    );
    if spec.max_offset.is_some() {
        all.extend(style.number_inputs(spec.max_offset));
    }
    if let Order::Chosen(sorts) = spec.order {
        all.extend(style.sort_inputs(sorts));
    }
    all
}

#[inline]
pub(super) fn parameters(style: &PageStyle, spec: &Spec) -> Vec<Value> {
    let parameter = |(name, mut schema): (&str, Value)| {
        let description = schema.as_object_mut().and_then(|schema| schema.remove("description"));
        json!({"name": name, "in": "query", "required": false, "description": description, "schema": schema})
    };
    inputs(style, spec).into_iter().map(parameter).collect()
}

/// The schema of a page of `item`.
#[inline]
pub(super) fn page(
    style: &PageStyle,
    item: &Value,
    spec: Option<&Spec>,
    can_have_total: bool,
) -> Value {
    let mut page = style.schema(item, spec.and_then(|spec| spec.items));
    if style.has_stock_body()
        && !can_have_total
        && let Some(members) = page["properties"].as_object_mut()
    {
        members.remove("total");
    }
    page
}

impl ListInput {
    /// Writes the list's parameters again in this style.
    #[inline]
    pub(super) fn restyle(
        self,
        operation: &mut Operation<'_>,
        components: &Components,
        style: &PageStyle,
    ) {
        let Some(all) = operation.parameters() else { return };
        let is_ours = |parameter: &Value| parameter.get(OF_LIST).is_some();
        let styled = parameters(style, self.spec);
        if !self.is_in_body && styled == parameters(&PageStyle::default(), self.spec) {
            // What the user has changed in them stays.
            return all
                .iter_mut()
                .filter_map(Value::as_object_mut)
                .for_each(|it| _ = it.remove(OF_LIST));
        }
        // A field of the filter that has such a name never gets a value, and a document can have a name only once.
        let is_hidden = |other: &Value| {
            !is_ours(other)
                && other["in"] == "query"
                && styled.iter().any(|own| own["name"] == other["name"])
        };
        all.retain(|parameter| self.is_in_body || !is_hidden(parameter));
        let first = all.iter().position(is_ours).unwrap_or(0);
        all.retain(|parameter| !is_ours(parameter));
        if self.is_in_body {
            add_to_body(operation, components, inputs(style, self.spec));
        } else {
            all.splice(first..first, styled);
        }
    }
}

#[inline]
fn add_to_body(
    operation: &mut Operation<'_>,
    components: &Components,
    inputs: Vec<(&str, Value)>,
) -> Option<()> {
    let body = operation.members.entry("requestBody").or_insert_with(|| json!({"required": false}));
    let contents = json::object_in(json::inline(body)?, "content")?;
    let content =
        json::object_in(contents, JSON).filter(|content| !content.contains_key("$ref"))?;
    let schema = content.entry("schema").or_insert_with(|| json!({"type": "object"}));
    // A filter that denies unknown fields would refuse members that stand in a schema beside it.
    let filter = components.resolve(schema).filter(|filter| filter["type"] == "object").cloned();
    let is_merged = filter.is_some();
    let mut object = filter.unwrap_or_else(|| json!({"type": "object"}));
    let members = json::object_in(object.as_object_mut()?, "properties")?;
    members.extend(inputs.into_iter().map(|(name, schema)| (name.to_owned(), schema)));
    *schema = if is_merged { object } else { json!({"allOf": [schema.take(), object]}) };
    Some(())
}
