//! Records what a value's `Serialize` writes.
//!
//! JSON alone cannot tell the value of an enum from any other text, or a struct from a map. The record
//! keeps those differences, and the Rust type that wrote each part.

use std::any::type_name;

use serde::{
    Serialize, Serializer,
    de::value::Error,
    ser::{self, Error as _},
};
use serde_json::Value;

use super::Integers;

/// serde_json's raw values and exact numbers are structs with such a name, whose one field is JSON text.
const JSON_TEXT: &str = "$serde_json::private::";

/// One value, as serde_json would write it.
#[derive(Debug)]
pub struct Written {
    /// The types that wrote it, innermost first. An `Option` or a newtype adds one.
    pub(super) types: Vec<&'static str>,
    pub(super) json: Json,
}

#[derive(Debug)]
pub(super) enum Json {
    Null,
    Boolean(bool),
    Integer(Integers, String),
    Number,
    Text(String),
    /// The tag that serde adds to a struct, which is the struct's name.
    StructTag(&'static str),
    Array(Vec<Written>),
    Tuple(Vec<Written>),
    /// A field that was skipped has no value.
    Struct(Vec<(&'static str, Option<Written>)>),
    Map(Vec<(Written, Written)>),
    /// A unit variant has no content.
    Variant(Tag, Option<Box<Written>>),
}

/// Names one variant of an enum.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tag {
    /// What serde calls the enum.
    pub(super) owner: &'static str,
    /// Its place in the declaration, where skipped variants count too.
    pub(super) index: u32,
    pub(super) name: &'static str,
}

impl Written {
    pub(super) fn of<T: Serialize + ?Sized>(value: &T) -> Result<Self, Error> {
        let mut written = value.serialize(Recorder)?;
        written.types.push(type_name::<T>().trim_start_matches('&'));
        Ok(written)
    }

    /// The name of the member that has this as its key.
    #[inline]
    pub(super) fn as_name(&self) -> Option<&str> {
        match &self.json {
            Json::Text(text) | Json::Integer(_, text) => Some(text),
            Json::Boolean(value) => Some(if *value { "true" } else { "false" }),
            Json::Variant(tag, None) => Some(tag.name),
            _ => None,
        }
    }

    /// The values directly inside this one.
    #[inline]
    pub(super) fn parts(&self) -> Vec<&Self> {
        match &self.json {
            Json::Array(items) | Json::Tuple(items) => items.iter().collect(),
            Json::Struct(fields) => fields.iter().filter_map(|(_, value)| value.as_ref()).collect(),
            Json::Map(entries) => entries.iter().flat_map(|(key, value)| [key, value]).collect(),
            Json::Variant(_, content) => content.as_deref().into_iter().collect(),
            _ => Vec::new(),
        }
    }
}

#[inline]
fn written(json: Json) -> Result<Written, Error> {
    Ok(Written { types: Vec::new(), json })
}

struct Recorder;

macro_rules! integers {
    ($($range:ident: $($method:ident($type:ty))*;)*) => {$($(
        #[inline]
        fn $method(self, value: $type) -> Result<Written, Error> {
            written(Json::Integer(Integers::$range, value.to_string()))
        }
    )*)*};
}

macro_rules! compounds {
    ($($method:ident($($type:ty),*) $json:ident;)*) => {$(
        #[inline]
        fn $method(self, $(_: $type),*) -> Result<Compound, Error> {
            Ok(Compound::new(None, Json::$json(Vec::new())))
        }
    )*};
}

impl Serializer for Recorder {
    type Ok = Written;
    type Error = Error;
    type SerializeSeq = Compound;
    type SerializeTuple = Compound;
    type SerializeTupleStruct = Compound;
    type SerializeTupleVariant = Compound;
    type SerializeMap = Compound;
    type SerializeStruct = Compound;
    type SerializeStructVariant = Compound;

    integers! {
        Unsigned: serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64);
        Signed: serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64);
        Wide: serialize_u128(u128) serialize_i128(i128);
    }

    compounds! {
        serialize_seq(Option<usize>) Array;
        serialize_tuple(usize) Tuple;
        serialize_tuple_struct(&'static str, usize) Tuple;
        serialize_map(Option<usize>) Map;
    }

    #[inline]
    fn serialize_bool(self, value: bool) -> Result<Written, Error> {
        written(Json::Boolean(value))
    }

    #[inline]
    fn serialize_f32(self, value: f32) -> Result<Written, Error> {
        self.serialize_f64(value.into())
    }

    #[inline]
    fn serialize_f64(self, value: f64) -> Result<Written, Error> {
        written(if value.is_finite() { Json::Number } else { Json::Null })
    }

    #[inline]
    fn serialize_char(self, value: char) -> Result<Written, Error> {
        written(Json::Text(value.to_string()))
    }

    #[inline]
    fn serialize_str(self, value: &str) -> Result<Written, Error> {
        written(Json::Text(value.to_owned()))
    }

    #[inline]
    fn serialize_bytes(self, value: &[u8]) -> Result<Written, Error> {
        self.collect_seq(value)
    }

    #[inline]
    fn serialize_none(self) -> Result<Written, Error> {
        written(Json::Null)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Written, Error> {
        Written::of(value)
    }

    #[inline]
    fn serialize_unit(self) -> Result<Written, Error> {
        written(Json::Null)
    }

    #[inline]
    fn serialize_unit_struct(self, _: &'static str) -> Result<Written, Error> {
        written(Json::Null)
    }

    #[inline]
    fn serialize_unit_variant(
        self,
        owner: &'static str,
        index: u32,
        name: &'static str,
    ) -> Result<Written, Error> {
        written(Json::Variant(Tag { owner, index, name }, None))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        value: &T,
    ) -> Result<Written, Error> {
        Written::of(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        owner: &'static str,
        index: u32,
        name: &'static str,
        value: &T,
    ) -> Result<Written, Error> {
        written(Json::Variant(Tag { owner, index, name }, Some(Box::new(Written::of(value)?))))
    }

    #[inline]
    fn serialize_tuple_variant(
        self,
        owner: &'static str,
        index: u32,
        name: &'static str,
        _: usize,
    ) -> Result<Compound, Error> {
        Ok(Compound::new(Some(Tag { owner, index, name }), Json::Tuple(Vec::new())))
    }

    #[inline]
    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Compound, Error> {
        Ok(Compound { struct_name: name, ..Compound::new(None, Json::Struct(Vec::new())) })
    }

    #[inline]
    fn serialize_struct_variant(
        self,
        owner: &'static str,
        index: u32,
        name: &'static str,
        _: usize,
    ) -> Result<Compound, Error> {
        Ok(Compound::new(Some(Tag { owner, index, name }), Json::Struct(Vec::new())))
    }
}

/// An array, a struct or a map that is being written, which can be the content of a variant.
struct Compound {
    tag: Option<Tag>,
    json: Json,
    /// The key whose value comes next.
    key: Option<Written>,
    struct_name: &'static str,
}

impl Compound {
    #[inline]
    fn new(tag: Option<Tag>, json: Json) -> Self {
        Self { tag, json, key: None, struct_name: "" }
    }

    #[inline]
    fn add(&mut self, name: &'static str, value: Option<Written>) -> Result<(), Error> {
        match &mut self.json {
            Json::Struct(fields) => fields.push((name, value)),
            Json::Map(entries) => entries.extend(self.key.take().zip(value)),
            Json::Array(items) | Json::Tuple(items) => items.extend(value),
            _ => {}
        }
        Ok(())
    }

    #[inline]
    fn finish(self) -> Result<Written, Error> {
        let content = written(self.json)?;
        if self.struct_name.starts_with(JSON_TEXT) {
            let text = content.parts().first().and_then(|field| field.as_name()).unwrap_or("");
            return text_as_json(text);
        }
        match self.tag {
            Some(tag) => written(Json::Variant(tag, Some(Box::new(content)))),
            None => Ok(content),
        }
    }
}

/// A number is read here, because a `Value` can write one as JSON text again.
#[inline]
fn text_as_json(text: &str) -> Result<Written, Error> {
    match text.parse().map_err(Error::custom)? {
        Value::Number(number) if number.is_f64() => written(Json::Number),
        Value::Number(number) => written(Json::Integer(Integers::Wide, number.to_string())),
        other => Written::of(&other),
    }
}

macro_rules! sequences {
    ($($compound:ident $method:ident)*) => {$(
        impl ser::$compound for Compound {
            type Ok = Written;
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
                self.add("", Some(Written::of(value)?))
            }

            #[inline]
            fn end(self) -> Result<Written, Error> {
                self.finish()
            }
        }
    )*};
}

sequences! {
    SerializeSeq serialize_element
    SerializeTuple serialize_element
    SerializeTupleStruct serialize_field
    SerializeTupleVariant serialize_field
}

macro_rules! structs {
    ($($compound:ident)*) => {$(
        impl ser::$compound for Compound {
            type Ok = Written;
            type Error = Error;

            fn serialize_field<T: Serialize + ?Sized>(
                &mut self,
                name: &'static str,
                value: &T,
            ) -> Result<(), Error> {
                let mut value = Written::of(value)?;
                if type_name::<T>() == "str" && value.as_name() == Some(self.struct_name) {
                    value.json = Json::StructTag(self.struct_name);
                }
                self.add(name, Some(value))
            }

            #[inline]
            fn skip_field(&mut self, name: &'static str) -> Result<(), Error> {
                self.add(name, None)
            }

            #[inline]
            fn end(self) -> Result<Written, Error> {
                self.finish()
            }
        }
    )*};
}

structs!(SerializeStruct SerializeStructVariant);

impl ser::SerializeMap for Compound {
    type Ok = Written;
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Error> {
        let key = Some(Written::of(key)?).filter(|key| key.as_name().is_some());
        self.key = Some(key.ok_or_else(|| Error::custom("JSON has no such key"))?);
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        self.add("", Some(Written::of(value)?))
    }

    #[inline]
    fn end(self) -> Result<Written, Error> {
        self.finish()
    }
}
