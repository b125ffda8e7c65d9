//! Deserializes the parameters of a path: by name, by position, or the only one.

use std::cell::Cell;

use serde::{
    Deserializer,
    de::{DeserializeOwned, Visitor},
};

use super::{
    Fault,
    query::{self, Pair, PairList, Query, Value},
};
use crate::error::{Builtin, BuiltinError};

pub(crate) fn read<T: DeserializeOwned>(params: &[Pair]) -> Result<T, BuiltinError> {
    params.iter().try_for_each(|(name, value)| query::refuse_nul(name, value))?;
    let wants_names = Cell::new(false);
    let value = T::deserialize(Params(params, &wants_names));
    let value = if wants_names.get() { Query::new(params).read_as_it_is() } else { value };
    value.map_err(|fault| match (fault.kind, &fault.place) {
        // An empty value counts as none.
        (Builtin::MissingField, Some(name)) if params.iter().any(|param| param.0 == *name) => {
            fault.into()
        }
        // The route decides which parameters there are, so no request is to blame.
        (Builtin::MissingField | Builtin::UnknownField, Some(name)) => BuiltinError::internal(
            format!("`Path` and its route disagree about the parameter `{name}`"),
        ),
        _ if params.len() == 1 => fault.at(&params[0].0).into(),
        _ => fault.into(),
    })
}

/// The flag is set for a type that wants the parameters by name. They are then read as a query is.
struct Params<'de>(&'de [Pair], &'de Cell<bool>);

impl Params<'_> {
    fn expect(&self, count: usize) -> Result<(), Fault> {
        let have = self.0.len();
        if have == count {
            return Ok(());
        }
        Err(Fault::new(
            Builtin::Internal,
            format_args!("`Path` takes {count} parameters, but its route has {have}"),
        ))
    }
}

macro_rules! only_value {
    ($($method:ident($($arg:ident: $type:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $($arg: $type,)* visitor: V) -> Result<V::Value, Fault> {
            self.expect(1)?;
            Value::one(&self.0[0].1).$method($($arg,)* visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Params<'de> {
    type Error = Fault;

    only_value! {
        deserialize_any() deserialize_bool() deserialize_i8() deserialize_i16() deserialize_i32()
        deserialize_i64() deserialize_i128() deserialize_u8() deserialize_u16() deserialize_u32()
        deserialize_u64() deserialize_u128() deserialize_f32() deserialize_f64() deserialize_char()
        deserialize_str() deserialize_string() deserialize_bytes() deserialize_byte_buf()
        deserialize_identifier() deserialize_option()
        deserialize_enum(name: &'static str, variants: &'static [&'static str])
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_unit()
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_seq(PairList(self.0.iter()))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, Fault> {
        self.expect(len)?;
        visitor.visit_seq(PairList(self.0.iter()))
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &str,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.deserialize_tuple(len, visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Fault> {
        self.1.set(true);
        Err(Fault::new(Builtin::Internal, ""))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.deserialize_map(visitor)
    }
}
