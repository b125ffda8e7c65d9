//! utoipa's traits, for errors, successes and pages.

use std::{any::type_name, marker::PhantomData};

use serde_json::{Value, json};
use utoipa::{
    IntoParams, IntoResponses, ToSchema,
    openapi::{
        ArrayBuilder, Content, Object, Ref, RefOr, Response, Schema,
        path::{Parameter, ParameterIn},
    },
};

use super::{
    notes::{self, Schemas},
    responses, typed,
};
use crate::{
    ApiError, CodeEntry, Codes, Contract, Errors, Page, Success,
    envelope::headers::JSON,
    page::{cursor, expansion::List},
};

/// What `IntoResponses` returns.
pub type Responses = notes::Responses;

/// Implements `IntoResponses` for a derived error.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_utoipa {
    ([$($generics:tt)*] [$($error:tt)*] [$($bounds:tt)*]) => {
        #[automatically_derived]
        impl<$($generics)*> $crate::__private::utoipa::IntoResponses for $($error)*
        where
            $($bounds)*
        {
            fn responses() -> $crate::__private::Responses {
                $crate::__private::error_responses::<Self>()
            }
        }
    };
}

__api_envelope_utoipa!([E] [Errors<E>] [E: ApiError]);

/// `IntoResponses::responses`
pub fn error_responses<E: ApiError>() -> Responses {
    let contract = Contract::default();
    let entries: Vec<CodeEntry> = Codes::of::<E>().entries.into_values().collect();
    let mut all = Responses::new();
    for (status, group) in responses::by_status(contract.0.style, &entries) {
        all.insert(
            status.as_str().to_owned(),
            responses::response(&contract, status, &group, &Value::Null).into(),
        );
    }
    notes::add_errors::<E>(&mut all, &entries);
    all
}

/// A reference to the component of a plain struct, or else the schema itself.
fn schema_of<T: ToSchema>() -> (RefOr<Schema>, Schemas) {
    let (schema, mut components) = (T::schema(), Schemas::new());
    T::schemas(&mut components);
    // All instances of a generic type have one name.
    let has_name =
        !type_name::<T>().contains('<') && type_name::<T>().contains("::") && T::name() != "String";
    if !has_name {
        return (schema, components);
    }
    components.push((T::name().into_owned(), schema));
    (Ref::from_schema_name(T::name()).into(), components)
}

fn success<T>(mut response: Response, schema: RefOr<Schema>, components: Schemas) -> Responses {
    response.content.insert(JSON.to_owned(), Content::new(Some(schema)).into());
    let mut all = Responses::from([("200".to_owned(), response.into())]);
    notes::add_success::<T>(&mut all, components);
    all
}

/// The 200 of a handler that returns this. [`Contract::openapi`] adds `T`'s components.
impl<T: ToSchema> IntoResponses for Success<T> {
    fn responses() -> Responses {
        let (schema, components) = schema_of::<T>();
        let response = json!({"description": "OK", "headers": {"x-request-id": responses::request_id_header()}});
        success::<Self>(typed(response), schema, components)
    }
}

/// The 200 of a list. `#[paginated]` adds it to a `#[utoipa::path]` below it.
impl<T: ToSchema> IntoResponses for Page<T> {
    fn responses() -> Responses {
        let (item, components) = schema_of::<T>();
        let mut page: Object = typed(json!({
            "type": "object",
            "required": ["items"],
            "properties": {
                "next_cursor": {"type": "string", "description": "Pass it as `cursor`. It is absent on the last page."},
                "prev_cursor": {"type": "string", "description": "The cursor of the page before, in lists that have one."},
            },
        }));
        page.properties.insert("items".to_owned(), ArrayBuilder::new().items(item).into());
        let link =
            responses::header("The neighbouring pages, as in RFC 8288.", json!({"type": "string"}));
        let headers = json!({"link": link, "x-request-id": responses::request_id_header()});
        success::<Self>(
            typed(json!({"description": "One page.", "headers": headers})),
            page.into(),
            components,
        )
    }
}

/// The page of a function that is written to return `Rows`.
#[derive(Debug)]
pub struct PageOf<Rows>(PhantomData<Rows>);

impl<Rows: List<Item: ToSchema>> IntoResponses for PageOf<Rows> {
    fn responses() -> Responses {
        Page::<Rows::Item>::responses()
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

/// `limit` and `cursor`.
#[derive(Debug)]
pub struct PageParams<const DEFAULT: usize, const MAX: usize>;

impl<const DEFAULT: usize, const MAX: usize> IntoParams for PageParams<DEFAULT, MAX> {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        typed(json!([
            {
                "name": "limit",
                "in": "query",
                "required": false,
                "description": "How many items a page holds. A larger value counts as the maximum.",
                "schema": {"type": "integer", "minimum": 1, "maximum": MAX, "default": DEFAULT},
            },
            {
                "name": "cursor",
                "in": "query",
                "required": false,
                "description": "A cursor from an earlier page. Keep all other parameters but `limit` the same.",
                "schema": {"type": "string", "maxLength": cursor::MAX_CHARS},
            },
        ]))
    }
}
