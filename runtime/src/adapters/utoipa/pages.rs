//! A list's parameters and page. They have the default style until `Contract::openapi` gives them a contract's.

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
    notes::{Notes, Responses},
    responses, typed,
};
use crate::{
    __private::List,
    envelope::headers::JSON,
    page::{
        Page, PageStyle,
        request::spec::{Order, Spec},
        response::schema::sort_schema,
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

/// One list in a document.
#[derive(Clone)]
pub(super) struct Listed {
    /// `None` where the user wrote the parameters.
    spec: Option<&'static Spec>,
    is_in_body: bool,
    can_have_total: bool,
    item: RefOr<Schema>,
}

/// The name and the schema of each of a list's own parameters.
fn inputs(style: &PageStyle, spec: &Spec) -> Vec<(&'static str, Value)> {
    let larger = if style.refuses_over_max { "is refused" } else { "counts as the maximum" };
    let limit = json!({
        "type": "integer", "minimum": 1, "maximum": spec.max_limit, "default": spec.default_limit,
        "description": format!("How many items a page holds. A larger value {larger}."),
    });
    let sorts: Option<Vec<&str>> = match spec.order {
        Order::Chosen(sorts) => Some(sorts.iter().map(|sort| sort.name).collect()),
        _ => None,
    };
    let all = [
        Some((style.limit, limit)),
        Some((style.cursor, style.cursor_schema(false))),
        style.before.filter(|_| spec.backward).map(|name| (name, style.cursor_schema(true))),
        sorts.map(|sorts| (style.sort, sort_schema(&sorts))),
    ];
    all.into_iter().flatten().collect()
}

fn parameters(style: &PageStyle, spec: &Spec) -> Vec<Parameter> {
    let parameter = |(name, mut schema): (&str, Value)| {
        let description = schema.as_object_mut().and_then(|schema| schema.remove("description"));
        json!({"name": name, "in": "query", "required": false, "description": description, "schema": schema})
    };
    typed(inputs(style, spec).into_iter().map(parameter).collect())
}

impl Listed {
    fn page(&self, style: &PageStyle) -> RefOr<Schema> {
        let mut json = style.schema(&json!({"$ref": ITEM}), self.spec.and_then(|spec| spec.items));
        if let Some(members) = json["properties"]
            .as_object_mut()
            .filter(|_| style.has_stock_body() && !self.can_have_total)
        {
            members.remove("total");
        }
        let mut page: RefOr<Schema> = typed(json);
        put_item(&mut page, &self.item);
        page
    }

    /// Rewrites in this style what was written here. What the user wrote in its place stays.
    pub(super) fn restyle(
        &self,
        operation: &mut Operation,
        components: &Components,
        style: &PageStyle,
    ) {
        let stock = PageStyle::default();
        if let Some(RefOr::T(response)) = operation.responses.responses.get_mut("200") {
            let schemas = response.content.values_mut().filter_map(schema_in);
            schemas
                .filter(|schema| **schema == self.page(&stock))
                .for_each(|schema| *schema = self.page(style));
        }
        let (Some(spec), Some(all)) = (self.spec, &mut operation.parameters) else { return };
        let ours: Vec<RefOr<Parameter>> =
            parameters(&stock, spec).into_iter().map(RefOr::T).collect();
        let Some(first) = all.iter().position(|parameter| ours.contains(parameter)) else { return };
        all.retain(|parameter| !ours.contains(parameter));
        if self.is_in_body {
            add_to_body(operation, components, inputs(style, spec));
        } else {
            all.splice(first..first, parameters(style, spec).into_iter().map(RefOr::T));
        }
    }
}

/// The item's schema is the user's, and stays exactly as utoipa made it.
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

/// The 200 of `Owner`, which is a page of `T`.
fn page_responses<Owner, T: ToSchema>(
    spec: Option<&'static Spec>,
    is_in_body: bool,
    can_have_total: bool,
) -> Responses {
    let (item, schemas) = schema_of::<T>();
    let list = Listed { spec, is_in_body, can_have_total, item };
    let link =
        responses::header("The neighbouring pages, as in RFC 8288.", json!({"type": "string"}));
    let headers = json!({"link": link, "x-request-id": responses::request_id_header()});
    let (response, page) = (
        typed(json!({"description": "One page.", "headers": headers})),
        list.page(&PageStyle::default()),
    );
    success::<Owner>(response, page, Notes { schemas, list: Some(list), ..Notes::default() })
}

/// The 200 of a list. `#[paginated]` adds it to a `#[utoipa::path]` below it.
impl<T: ToSchema> IntoResponses for Page<T> {
    fn responses() -> Responses {
        page_responses::<Self, T>(None, false, true)
    }
}

/// The page of the function `L`, which is written to return `Rows`.
#[derive(Debug)]
pub struct PageOf<Rows, L>(PhantomData<(Rows, L)>);

impl<Rows: List<Item: ToSchema>, L: Documented> IntoResponses for PageOf<Rows, L> {
    fn responses() -> Responses {
        page_responses::<Self, Rows::Item>(Some(L::SPEC), L::IN_BODY, Rows::IS_BATCH)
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
        parameters(&PageStyle::default(), L::SPEC)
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
