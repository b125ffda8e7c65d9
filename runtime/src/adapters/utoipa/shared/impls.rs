//! utoipa's traits, for errors, successes and lists.

use std::{any::type_name, collections::BTreeMap};

use serde_json::{Map, Value, json};
pub use utoipa::{IntoParams, IntoResponses, openapi::path::ParameterIn};
use utoipa::{
    ToSchema,
    openapi::{RefOr, Response, Schema, path::Parameter, schema::AllOfBuilder},
};

use super::{document, schema, utoipa};
use crate::{
    __private::List,
    adapters::utoipa::{Documented, InQuery, PageOf, PageParams},
    contract::export::openapi::placeholders::{self, PageFacts, SUCCESS},
    envelope::Success,
    error::{ApiError, typing::TypeSchema},
    page::{Page, request::spec::Spec},
};

/// What `IntoResponses` returns.
pub type Responses = BTreeMap<String, RefOr<Response>>;

/// What `IntoParams` returns.
pub type Parameters = Vec<Parameter>;

fn responses(json: Map<String, Value>) -> Responses {
    let mut all = Responses::new();
    document::update_responses(&mut all, &Value::Object(json));
    all
}

/// `IntoResponses::responses`
pub fn error_responses<E: ApiError>() -> Responses {
    responses(placeholders::errors::<E>())
}

/// `IntoParams::into_params`
pub fn list_parameters(spec: &'static Spec, is_in_body: bool) -> Parameters {
    let all = placeholders::parameters(spec, is_in_body).into_iter();
    all.filter_map(|parameter| serde_json::from_value(parameter).ok()).collect()
}

/// A plain struct has a name, and becomes a component.
pub(crate) fn schema_of<T: ToSchema>() -> TypeSchema {
    let mut parts: Vec<(String, RefOr<Schema>)> = Vec::new();
    T::schemas(&mut parts);
    // All instances of a generic type have one name.
    let has_name =
        !type_name::<T>().contains('<') && type_name::<T>().contains("::") && T::name() != "String";
    TypeSchema {
        type_name: type_name::<T>(),
        name: has_name.then(|| T::name().into_owned()),
        schema: schema::remembered(T::schema()),
        parts: parts.into_iter().map(|(name, part)| (name, schema::remembered(part))).collect(),
    }
}

fn success<T: ToSchema>(page: Option<PageFacts>) -> Responses {
    responses(placeholders::success(schema_of::<T>(), page, |own| {
        json!(schema::from_json(own, None))
    }))
}

/// The 200 of a handler that returns this. The contract adds `T`'s components.
impl<T: ToSchema> IntoResponses for Success<T> {
    fn responses() -> Responses {
        success::<T>(None)
    }
}

/// The 200 of a list. `#[paginated]` adds it to a `#[utoipa::path]` below it.
impl<T: ToSchema> IntoResponses for Page<T> {
    fn responses() -> Responses {
        success::<T>(Some(PageFacts { spec: None, can_have_total: true }))
    }
}

impl<Rows: List<Item: ToSchema>, L: Documented> IntoResponses for PageOf<Rows, L> {
    fn responses() -> Responses {
        success::<Rows::Item>(Some(PageFacts {
            spec: Some(L::SPEC),
            can_have_total: Rows::IS_BATCH,
        }))
    }
}

impl<Filter: IntoParams> IntoParams for InQuery<Filter> {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Parameters {
        Filter::into_params(|| Some(ParameterIn::Query))
    }
}

impl<L: Documented> IntoParams for PageParams<L> {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Parameters {
        list_parameters(L::SPEC, L::IN_BODY)
    }
}

/// utoipa's macros make the schema of a generic type through this.
impl<T: ToSchema> utoipa::__dev::ComposeSchema for Success<T> {
    fn compose(arguments: Vec<RefOr<Schema>>) -> RefOr<Schema> {
        let data = arguments.into_iter().next().unwrap_or_else(T::schema);
        Schema::AllOf(AllOfBuilder::new().title(Some(SUCCESS)).item(data).build()).into()
    }
}

/// For a success with another status: `(status = 201, body = Success<App>)`.
impl<T: ToSchema> ToSchema for Success<T> {
    fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
        T::schemas(schemas);
    }
}
