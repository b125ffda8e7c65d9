//! Deserializes the text of one parameter as whatever type asks for it.

use std::slice;

use serde_core::{
    Deserializer,
    de::{
        Error as _, IntoDeserializer, Unexpected, Visitor,
        value::{BorrowedStrDeserializer, MapDeserializer, SeqDeserializer},
    },
};

use super::Fault;

/// What to offer a type that does not say what it wants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Guess {
    Text,
    /// A number or a boolean, where the text reads as one.
    Scalar,
    TextList,
    ScalarList,
    /// A value that only a type that ignores it accepts.
    Unusable,
}

impl Guess {
    /// The next thing to try after text was refused.
    pub(super) fn corrected(self, wants_list: bool) -> Option<Self> {
        match (self, wants_list) {
            (Self::Text, true) => Some(Self::TextList),
            (Self::Text, false) => Some(Self::Scalar),
            (Self::TextList, false) => Some(Self::ScalarList),
            _ => None,
        }
    }
}

/// All values given for one name.
#[derive(Clone, Copy)]
pub(super) struct Value<'v, 'de> {
    pub(super) values: &'v [&'de str],
    pub(super) guess: Guess,
    pub(super) last_wins: bool,
    /// In a list of parameters, a type that asks for a pair gets the name and the value.
    pub(super) name: Option<&'de str>,
}

impl<'v, 'de> Value<'v, 'de> {
    pub(super) fn one(text: &'v &'de str) -> Self {
        Self { values: slice::from_ref(text), guess: Guess::Text, last_wins: false, name: None }
    }

    fn text(self) -> Result<&'de str, Fault> {
        let last = self.values.last().copied().unwrap_or_default();
        if self.guess == Guess::Unusable {
            Err(Fault::custom("unusable"))
        } else if self.last_wins || self.values.iter().all(|value| *value == last) {
            Ok(last)
        } else {
            Err(Fault::custom("it is given more than once, with different values"))
        }
    }

    fn integer<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let text = self.text()?;
        if let Ok(number) = text.parse() {
            visitor.visit_u64(number)
        } else if let Ok(number) = text.parse() {
            visitor.visit_i64(number)
        } else if let Ok(number) = text.parse() {
            visitor.visit_u128(number)
        } else if let Ok(number) = text.parse() {
            visitor.visit_i128(number)
        } else {
            Err(Fault::invalid_type(Unexpected::Str(text), &visitor))
        }
    }

    fn scalar<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let text = self.text()?;
        if let Ok(flag) = text.parse() {
            visitor.visit_bool(flag)
        } else if text.parse::<i64>().is_ok() || text.parse::<u64>().is_ok() {
            self.integer(visitor)
        } else if let Ok(number) = text.parse() {
            visitor.visit_f64(number)
        } else {
            visitor.visit_borrowed_str(text)
        }
    }
}

impl<'de> IntoDeserializer<'de, Fault> for Value<'_, 'de> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! delegate {
    ($target:ident: $($method:ident($($unused:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $(_: $unused,)* visitor: V) -> Result<V::Value, Fault> {
            self.$target(visitor)
        }
    )*};
}

macro_rules! parsed {
    ($($method:ident $visit:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            let text = self.text()?;
            match text.parse() {
                Ok(value) => visitor.$visit(value),
                Err(_) => Err(Fault::invalid_type(Unexpected::Str(text), &visitor)),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for Value<'_, 'de> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match (self.guess, self.values.len()) {
            (Guess::Unusable, _) => visitor.visit_map(MapDeserializer::new([((), ())].into_iter())),
            (Guess::Text, 1) => self.deserialize_str(visitor),
            (Guess::Scalar, 1) => self.scalar(visitor),
            _ => self.deserialize_seq(visitor),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let guess = match self.guess {
            Guess::TextList => Guess::Text,
            Guess::ScalarList => Guess::Scalar,
            guess => guess,
        };
        let items = self.values.iter().map(|text| Value { guess, ..Value::one(text) });
        SeqDeserializer::new(items).deserialize_any(visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Fault> {
        let Some(name) = self.name else { return self.deserialize_seq(visitor) };
        Value { values: &[name, self.text()?], ..self }.deserialize_seq(visitor)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_borrowed_str(self.text()?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_some(self)
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_enum(BorrowedStrDeserializer::new(self.text()?))
    }

    parsed!(deserialize_bool visit_bool deserialize_f32 visit_f32 deserialize_f64 visit_f64);
    delegate!(integer: deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64()
        deserialize_i128() deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64()
        deserialize_u128());
    delegate!(deserialize_str: deserialize_char() deserialize_string() deserialize_bytes()
        deserialize_byte_buf() deserialize_identifier() deserialize_map()
        deserialize_struct(&'static str, &'static [&'static str]));
    delegate!(deserialize_seq: deserialize_tuple_struct(&'static str, usize));
    delegate!(deserialize_unit: deserialize_ignored_any() deserialize_unit_struct(&'static str));
}
