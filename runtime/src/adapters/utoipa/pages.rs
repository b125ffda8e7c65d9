//! A list's parameters and page. They have the default style until [`restyle`] gives them a contract's.

use std::{marker::PhantomData, mem};

use serde_json::{Value, json};
use utoipa::{
    IntoParams, IntoResponses, ToSchema,
    openapi::{
        Components, Content, Object, RefOr, Required, Schema,
        path::{Operation, Parameter, ParameterIn},
        request_body::RequestBody,
        schema::{AllOfBuilder, ArrayItems},
    },
};

use super::{
    document::schema_in,
    impls::{schema_of, success},
    notes::{self, Responses},
    responses, typed,
};
use crate::{
    envelope::headers::JSON,
    page::{
        Page, PageStyle,
        expansion::List,
        schema::sort_schema,
        spec::{Order, Spec},
    },
};

/// Stands for an item in the JSON of a page's schema.
const ITEM: &str = "#/item";

/// A function that has both `#[paginated]` and `#[utoipa::path]`.
pub trait Documented {
    /// Its arguments.
    const SPEC: &'static Spec;
    /// Whether its request is the JSON body.
    const IN_BODY: bool;
}

/// The part of a spec that a document shows, as a note can hold it.
fn list<L: Documented>() -> Value {
    let spec = L::SPEC;
    let sorts: Vec<&str> = match spec.order {
        Order::Chosen(sorts) => sorts.iter().map(|sort| sort.name).collect(),
        _ => Vec::new(),
    };
    json!({
        "default": spec.default_limit, "max": spec.max_limit, "sorts": sorts,
        "backward": spec.backward, "items": spec.items, "in_body": L::IN_BODY,
    })
}

/// The name and the schema of each of a list's own parameters.
fn inputs(style: &PageStyle, list: &Value) -> Vec<(&'static str, Value)> {
    let larger = if style.refuses_over_max { "is refused" } else { "counts as the maximum" };
    let limit = json!({
        "type": "integer", "minimum": 1, "maximum": list["max"], "default": list["default"],
        "description": format!("How many items a page holds. A larger value {larger}."),
    });
    let sorts: Vec<&str> =
        list["sorts"].as_array().into_iter().flatten().filter_map(Value::as_str).collect();
    let all = [
        Some((style.limit, limit)),
        Some((style.cursor, style.cursor_schema(false))),
        style
            .before
            .filter(|_| list["backward"] == true)
            .map(|name| (name, style.cursor_schema(true))),
        (!sorts.is_empty()).then(|| (style.sort, sort_schema(&sorts))),
    ];
    all.into_iter().flatten().collect()
}

fn parameters(style: &PageStyle, list: &Value) -> Vec<Parameter> {
    let parameter = |(name, mut schema): (&str, Value)| {
        let description = schema.as_object_mut().and_then(|schema| schema.remove("description"));
        json!({"name": name, "in": "query", "required": false, "description": description, "schema": schema})
    };
    typed(inputs(style, list).into_iter().map(parameter).collect())
}

fn page(style: &PageStyle, list: &Value, item: &RefOr<Schema>) -> RefOr<Schema> {
    let mut json = style.schema(&json!({"$ref": ITEM}), list["items"].as_str());
    if let Some(members) = json["properties"]
        .as_object_mut()
        .filter(|_| style.has_stock_body() && list["total"] == false)
    {
        members.remove("total");
    }
    let mut page: RefOr<Schema> = typed(json);
    put_item(&mut page, item);
    page
}

/// The item's schema does not go through JSON, which utoipa cannot read back whole.
fn put_item(schema: &mut RefOr<Schema>, item: &RefOr<Schema>) {
    match schema {
        RefOr::Ref(reference) if reference.ref_location == ITEM => *schema = item.clone(),
        RefOr::T(Schema::Object(object)) => {
            object.properties.values_mut().for_each(|member| put_item(member, item))
        }
        RefOr::T(Schema::AnyOf(choices)) => {
            choices.items.iter_mut().for_each(|choice| put_item(choice, item))
        }
        RefOr::T(Schema::Array(array)) => {
            if let ArrayItems::RefOrSchema(inner) = &mut array.items {
                put_item(inner, item);
            }
        }
        _ => {}
    }
}

fn page_responses<T: ToSchema>(list: Value) -> Responses {
    let (item, components) = schema_of::<T>();
    let link =
        responses::header("The neighbouring pages, as in RFC 8288.", json!({"type": "string"}));
    let headers = json!({"link": link, "x-request-id": responses::request_id_header()});
    let response = typed(json!({"description": "One page.", "headers": headers}));
    let mut all =
        success::<Page<T>>(response, page(&PageStyle::default(), &list, &item), components);
    notes::add_list::<[Page<T>]>(&mut all, list, item);
    all
}

/// The 200 of a list. `#[paginated]` adds it to a `#[utoipa::path]` below it.
impl<T: ToSchema> IntoResponses for Page<T> {
    fn responses() -> Responses {
        page_responses::<T>(json!({}))
    }
}

/// The page of the function `L`, which is written to return `Rows`.
#[derive(Debug)]
pub struct PageOf<Rows, L>(PhantomData<(Rows, L)>);

impl<Rows: List<Item: ToSchema>, L: Documented> IntoResponses for PageOf<Rows, L> {
    fn responses() -> Responses {
        let mut list = list::<L>();
        list["total"] = Rows::IS_BATCH.into();
        page_responses::<Rows::Item>(list)
    }
}

/// The fields of a filter, as query parameters.
#[derive(Debug)]
pub struct InQuery<Filter>(PhantomData<Filter>);

impl<Filter: IntoParams> IntoParams for InQuery<Filter> {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        Filter::into_params(|| Some(ParameterIn::Query))
    }
}

/// The limit, the cursor and the sort of the function `L`.
#[derive(Debug)]
pub struct PageParams<L>(PhantomData<L>);

impl<L: Documented> IntoParams for PageParams<L> {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        parameters(&PageStyle::default(), &list::<L>())
    }
}

/// Rewrites in this style what was written here. What the user wrote in its place stays.
pub(super) fn restyle(
    operation: &mut Operation,
    components: &Components,
    style: &PageStyle,
    list: &Value,
    item: &RefOr<Schema>,
) {
    let stock = PageStyle::default();
    if let Some(RefOr::T(response)) = operation.responses.responses.get_mut("200") {
        let schemas = response.content.values_mut().filter_map(schema_in);
        schemas
            .filter(|schema| **schema == page(&stock, list, item))
            .for_each(|schema| *schema = page(style, list, item));
    }
    let ours: Vec<RefOr<Parameter>> = parameters(&stock, list).into_iter().map(RefOr::T).collect();
    let Some(all) = &mut operation.parameters else { return };
    let Some(first) = all.iter().position(|parameter| ours.contains(parameter)) else { return };
    all.retain(|parameter| !ours.contains(parameter));
    if list["in_body"] == true {
        add_to_body(operation, components, inputs(style, list));
    } else {
        all.splice(first..first, parameters(style, list).into_iter().map(RefOr::T));
    }
}

fn add_to_body(operation: &mut Operation, components: &Components, inputs: Vec<(&str, Value)>) {
    let optional = || RequestBody::builder().required(Some(Required::False)).build().into();
    let RefOr::T(body) = operation.request_body.get_or_insert_with(optional) else { return };
    let RefOr::T(content) =
        body.content.entry(JSON.to_owned()).or_insert_with(|| Content::default().into())
    else {
        return;
    };
    let schema = content.schema.get_or_insert_with(|| Object::new().into());
    let named = match &*schema {
        RefOr::Ref(reference) => {
            components.schemas.get(reference.ref_location.rsplit('/').next().unwrap_or_default())
        }
        inline => Some(inline),
    };
    let members = inputs.into_iter().map(|(name, schema)| (name.to_owned(), typed(schema)));
    // A filter that denies unknown fields would refuse members that stand in a schema beside it.
    let (mut object, is_merged) = match named {
        Some(RefOr::T(Schema::Object(filter))) => (filter.clone(), true),
        _ => (Object::new(), false),
    };
    object.properties.extend(members);
    *schema = if is_merged {
        object.into()
    } else {
        Schema::AllOf(AllOfBuilder::new().item(mem::take(schema)).item(object).build()).into()
    };
}
