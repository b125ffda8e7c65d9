//! utoipa's traits, for errors and successes.

use std::any::type_name;

use serde_json::{Value, json};
use utoipa::{
    IntoResponses, ToSchema,
    openapi::{Content, Ref, RefOr, Response, Schema},
};

use super::{
    notes::{self, Schemas},
    responses, typed,
};
use crate::{ApiError, CodeEntry, Codes, Contract, Errors, Success, envelope::headers::JSON};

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
pub(super) fn schema_of<T: ToSchema>() -> (RefOr<Schema>, Schemas) {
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

pub(super) fn success<T>(
    mut response: Response,
    schema: RefOr<Schema>,
    components: Schemas,
) -> Responses {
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
