//! Makes utoipa's type for a schema that is JSON.
//!
//! utoipa's own `Deserialize` cannot do that. It refuses a schema with no `type`, drops the `items` of an array
//! that it cannot read, and knows only some keywords. JSON also forgets the order of a type's properties, which
//! utoipa's feature `preserve_order` keeps. So a schema that utoipa made is used again where it is unchanged.

use std::{
    collections::BTreeMap,
    sync::{Mutex, PoisonError},
};

use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Map, Value, json};

use super::utoipa::openapi::{
    Array, Object, Ref, RefOr, Schema,
    extensions::Extensions,
    schema::{AdditionalProperties, AllOf, AllOfBuilder, AnyOf, ArrayItems, OneOf, SchemaType},
};

/// The schemas of the types that operations and details name, by their JSON.
static OF_TYPES: Mutex<BTreeMap<String, RefOr<Schema>>> = Mutex::new(BTreeMap::new());

/// The JSON of a type's schema, from which [`from_json`] gives that very schema back.
pub(super) fn remembered(schema: RefOr<Schema>) -> Value {
    let json = json!(schema);
    OF_TYPES.lock().unwrap_or_else(PoisonError::into_inner).insert(json.to_string(), schema);
    json
}

/// `old` is the schema that stood in this place, and can now be a part of the new one.
pub(super) fn from_json(json: &Value, old: Option<&RefOr<Schema>>) -> RefOr<Schema> {
    let inside: &[RefOr<Schema>] = match old {
        Some(RefOr::T(Schema::AllOf(success))) => &success.items,
        _ => &[],
    };
    let known: Vec<(Value, &RefOr<Schema>)> =
        old.into_iter().chain(inside).map(|schema| (json!(schema), schema)).collect();
    convert(json, &known)
}

fn convert(json: &Value, known: &[(Value, &RefOr<Schema>)]) -> RefOr<Schema> {
    if let Some((_, schema)) = known.iter().find(|(old, _)| old == json) {
        return (*schema).clone();
    }
    if let Some(schema) =
        OF_TYPES.lock().unwrap_or_else(PoisonError::into_inner).get(&json.to_string())
    {
        return schema.clone();
    }
    let members: Map<String, Value> = json.as_object().cloned().unwrap_or_default();
    by_kind(&members, &|inner| convert(inner, known)).unwrap_or_else(|| {
        // Extensions are written as they are, beside a schema that says nothing.
        let mut object = Object::with_type(SchemaType::AnyValue);
        object.extensions = Some(Extensions::from_iter(members));
        object.into()
    })
}

fn by_kind(
    members: &Map<String, Value>,
    inner: &dyn Fn(&Value) -> RefOr<Schema>,
) -> Option<RefOr<Schema>> {
    let list =
        |name: &str| Some(members.get(name)?.as_array()?.iter().map(inner).collect::<Vec<_>>());
    macro_rules! choices {
        ($($name:literal $kind:ident)*) => {$(
            if let Some(items) = list($name) {
                let (mut own, lost) = shell::<$kind>(members, [($name, json!([]))])?;
                (own.items, own.extensions) = (items, lost);
                return Some(Schema::$kind(own).into());
            }
        )*};
    }
    if members.contains_key("$ref") {
        return Some(RefOr::Ref(shell::<Ref>(members, []).filter(|(_, lost)| lost.is_none())?.0));
    }
    choices!("anyOf" AnyOf "allOf" AllOf "oneOf" OneOf);
    if let Some(items) = members.get("items") {
        let blanks = [("items", json!({"type": "null"})), ("prefixItems", json!([]))];
        let (mut own, lost) = shell::<Array>(members, blanks)?;
        own.items = match items {
            Value::Bool(false) => ArrayItems::False,
            _ => ArrayItems::RefOrSchema(Box::new(inner(items))),
        };
        own.prefix_items = list("prefixItems").into_iter().flatten().map(in_place).collect();
        own.extensions = lost;
        return Some(Schema::Array(own).into());
    }
    let kind = members.get("type").cloned();
    let blanks = [
        ("type", kind.clone().unwrap_or(json!("object"))),
        ("properties", json!({})),
        ("additionalProperties", Value::Null),
        ("propertyNames", Value::Null),
    ];
    let (mut own, lost) = shell::<Object>(members, blanks)?;
    if kind.is_none() {
        own.schema_type = SchemaType::AnyValue;
    }
    let properties = members.get("properties").and_then(Value::as_object).into_iter().flatten();
    own.properties = properties.map(|(name, schema)| (name.clone(), inner(schema))).collect();
    own.additional_properties = members.get("additionalProperties").map(|others| match others {
        Value::Bool(are_allowed) => Box::new(AdditionalProperties::FreeForm(*are_allowed)),
        _ => Box::new(AdditionalProperties::RefOr(inner(others))),
    });
    own.property_names = members.get("propertyNames").map(|names| Box::new(in_place(inner(names))));
    own.extensions = lost;
    Some(own.into())
}

/// A schema with blanks for the schemas in it, and as extensions the members that its type has no field for.
fn shell<T: DeserializeOwned + Serialize>(
    members: &Map<String, Value>,
    blanks: impl IntoIterator<Item = (&'static str, Value)>,
) -> Option<(T, Option<Extensions>)> {
    let blanks: Map<String, Value> =
        blanks.into_iter().map(|(name, blank)| (name.to_owned(), blank)).collect();
    let plain = || members.iter().filter(|(name, _)| !blanks.contains_key(*name));
    let fields = plain().filter(|(name, _)| !name.starts_with("x-")).chain(&blanks);
    let own: T =
        serde_json::from_value(fields.map(|(name, value)| (name, value.clone())).collect()).ok()?;
    let kept = json!(own);
    let lost = plain().filter(|(name, value)| kept.get(name).is_none() && **value != json!([]));
    let lost: Extensions = lost.map(|(name, value)| (name, value.clone())).collect();
    Some((own, Some(lost).filter(|lost| !lost.is_empty())))
}

/// For a field of utoipa's that cannot hold a reference.
fn in_place(schema: RefOr<Schema>) -> Schema {
    match schema {
        RefOr::T(own) => own,
        reference => Schema::AllOf(AllOfBuilder::new().item(reference).build()),
    }
}
