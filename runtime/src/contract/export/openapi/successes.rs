//! Gives an operation's successes the style of a contract.

use std::mem;

use serde_json::Value;

use super::{
    components::Components,
    json::{self, Operation},
    notes::Notes,
    pages,
    responses::{request_id_header, sent_name},
};
use crate::{
    contract::Contract,
    envelope::{headers::REQUEST_ID, schema::flagged_success},
};

/// The title of the schema of a `Success<T>`, until a contract gives it its style.
pub(crate) const SUCCESS: &str = "A success, for `Contract::openapi`";

impl Contract {
    /// Gives the schema of a `Success<T>` this contract's style.
    #[inline]
    pub(super) fn style_success(&self, schema: &mut Value) {
        if schema["title"] == SUCCESS
            && let Some(data) = schema.pointer_mut("/allOf/0")
        {
            *schema = data.take();
            if self.0.style.has_ok_flag() {
                wrap(schema);
            }
        }
    }

    #[inline]
    pub(super) fn complete_successes(
        &self,
        operation: &mut Operation<'_>,
        notes: &Notes,
        components: &mut Components,
    ) {
        let style = &self.0.pages;
        notes.list.iter().for_each(|list| list.restyle(operation, components, style));
        let (mut wrapper, mut replacements) = (self.0.style, Vec::<(&Value, Value)>::new());
        for success in &notes.successes {
            let mut schema = components.add_type(&success.value);
            if let Some(can_have_total) = success.can_have_total {
                schema =
                    pages::page(style, &schema, notes.list.map(|list| list.spec), can_have_total);
                wrapper = wrapper.around_pages(style);
            }
            replacements.push((&success.written, schema));
        }
        let responses = operation.responses().into_iter().flatten();
        for (status, response) in responses.filter(|(status, _)| !status.starts_with("x-")) {
            let Some(response) = json::inline(response) else { continue };
            let is_ours = status == "200" && !notes.successes.is_empty();
            for schema in json::schemas_in(response) {
                if let Some((_, styled)) =
                    replacements.iter().find(|(old, _)| is_ours && *old == schema)
                {
                    schema.clone_from(styled);
                }
                self.style_success(schema);
                if is_ours && wrapper.has_ok_flag() {
                    wrap(schema);
                }
            }
            if let Some(Value::Object(headers)) = response.get_mut("headers").filter(|_| is_ours) {
                let sent =
                    |(name, header): (String, Value)| Some((sent_name(self, &name)?, header));
                *headers = mem::take(headers).into_iter().filter_map(sent).collect();
            }
            // A response that the user wrote has the id too.
            if let Some(name) = sent_name(self, REQUEST_ID.as_str()) {
                json::add_header(response, &name, request_id_header());
            }
        }
    }
}

/// Puts a schema under `data`.
#[inline]
fn wrap(schema: &mut Value) {
    let data = mem::replace(schema, flagged_success());
    schema["properties"]["data"] = data;
}
