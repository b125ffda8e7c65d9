//! utoipa's traits, for errors and successes.

use std::any::type_name;

use serde_json::json;
use utoipa::{
    IntoResponses, ToSchema,
    openapi::{Content, Ref, RefOr, Response, Schema, schema::AllOfBuilder},
};

use super::{
    notes::{self, Notes, Schemas},
    responses, typed,
};
use crate::{
    contract::Contract,
    envelope::{Success, headers::JSON},
    error::{ApiError, CodeEntry, Codes, Errors},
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
    let (contract, code) = (Contract::default(), json!({"type": "string"}));
    let style = contract.0.style;
    let envelope = style.schema(style.body(), &code, &|_| None);
    let entries: Vec<CodeEntry> = Codes::of::<E>().entries;
    let mut all = Responses::new();
    for (status, group) in responses::by_status(style, &entries) {
        all.insert(
            status.as_str().to_owned(),
            responses::response(&contract, status, &group, &envelope, &code).into(),
        );
    }
    notes::add::<E>(&mut all, Notes { entries, ..Notes::default() });
    all
}

/// A reference to the component of a plain struct, or else the schema itself.
pub(crate) fn schema_of<T: ToSchema>() -> (RefOr<Schema>, Schemas) {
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

/// The 200 of `T`.
pub(super) fn success<T>(mut response: Response, schema: RefOr<Schema>, notes: Notes) -> Responses {
    response.content.insert(JSON.to_owned(), Content::new(Some(schema)).into());
    let mut all = Responses::from([("200".to_owned(), response.into())]);
    notes::add::<T>(&mut all, Notes { has_success: true, ..notes });
    all
}

/// The 200 of a handler that returns this. [`Contract::openapi`] adds `T`'s components.
impl<T: ToSchema> IntoResponses for Success<T> {
    fn responses() -> Responses {
        let (schema, schemas) = schema_of::<T>();
        let response = json!({"description": "OK", "headers": {"x-request-id": responses::request_id_header()}});
        success::<Self>(typed(response), schema, Notes { schemas, ..Notes::default() })
    }
}

/// The title of the schema of a `Success<T>`, until a contract gives it its style.
pub(super) const SUCCESS: &str = "A success, for `Contract::openapi`";

/// utoipa's macros make the schema of a generic type through this.
impl<T: ToSchema> utoipa::__dev::ComposeSchema for Success<T> {
    fn compose(arguments: Vec<RefOr<Schema>>) -> RefOr<Schema> {
        let data = arguments.into_iter().next().unwrap_or_else(T::schema);
        Schema::AllOf(AllOfBuilder::new().title(Some(SUCCESS)).item(data).build()).into()
    }
}

/// For a success with another status: `(status = 201, body = Success<App>)`.
impl<T: ToSchema> ToSchema for Success<T> {
    fn schemas(schemas: &mut Schemas) {
        T::schemas(schemas);
    }
}
