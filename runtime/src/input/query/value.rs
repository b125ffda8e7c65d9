//! Deserializes one parameter as whatever type asks for it.

use serde::{
    Deserializer,
    de::{
        Error as _, Expected, IntoDeserializer, Unexpected, Visitor,
        value::{BorrowedStrDeserializer, MapAccessDeserializer, SeqDeserializer},
    },
};

use super::MAX_PAIRS;
use crate::{
    error::Builtin,
    input::{
        Fault, number,
        tree::{Items, Kind, Members, Node, Offer, Reader},
    },
};

/// As Python, HTML forms and people write a boolean.
#[inline]
pub(in crate::input) fn flag(text: &str) -> Option<bool> {
    let is_in = |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    is_in(["true", "1", "on", "yes"])
        .then_some(true)
        .or(is_in(["false", "0", "off", "no"]).then_some(false))
}

/// Whether [`Kind::Scalar`] offers a text as something else.
#[inline]
pub(in crate::input) fn is_scalar(text: &str) -> bool {
    text.parse::<f64>().is_ok() || text.parse::<bool>().is_ok()
}

/// What to say of a refused value that looks like `12:00:00+02:00` or `+4930…`, sent without an escape.
#[inline]
pub(in crate::input) fn advice(node: &Node<'_>) -> &'static str {
    let has_lost_a_plus = |text: &&str| {
        text.rsplit_once(' ').is_some_and(|(before, after)| {
            after.starts_with(|first: char| first.is_ascii_digit())
                && (before.is_empty() || before.contains(':'))
        })
    };
    let advice = "A `+` in a query stands for a space: send it as `%2B`.";
    if node.values.iter().any(has_lost_a_plus) { advice } else { "" }
}

impl<'a> Node<'a> {
    /// The values, as the items of a list.
    #[inline]
    pub(in crate::input) fn items(&self) -> Result<Vec<&'a str>, Fault> {
        if !self.reading.get().splits_at_commas {
            return Ok(self.values.to_vec());
        }
        let values = self.values.iter().filter(|value| !value.is_empty());
        let items: Vec<&str> =
            values.flat_map(|value| value.split(',')).take(MAX_PAIRS + 1).collect();
        if items.len() > MAX_PAIRS {
            return Err(Fault::new(
                Builtin::InvalidInput,
                format_args!("it has more than {MAX_PAIRS} items"),
            ));
        }
        Ok(items)
    }
}

/// A node of a query, or one text.
#[derive(Clone, Copy, Default)]
pub(in crate::input) struct Value<'de> {
    node: Option<&'de Node<'de>>,
    /// One item of the node's list, or a text that has no node.
    text: Option<&'de str>,
    /// A map keeps the last of a repeated name's values; a struct refuses them.
    last_wins: bool,
    /// In a list of parameters, a type that asks for a pair gets the name and the value.
    name: Option<&'de str>,
    reader: Option<&'de Reader<'de>>,
}

impl<'de> Value<'de> {
    #[inline]
    pub(in crate::input) fn one(text: &'de str) -> Self {
        Self { text: Some(text), ..Self::default() }
    }

    #[inline]
    pub(super) fn pair(name: &'de str, text: &'de str) -> Self {
        Self { name: Some(name), ..Self::one(text) }
    }

    /// The name of a member.
    #[inline]
    pub(in crate::input) fn key(name: &'de str, reader: &'de Reader<'de>) -> Self {
        Self { reader: Some(reader), ..Self::one(name) }
    }

    /// What the members of a whole query are made from.
    #[inline]
    pub(super) fn in_query(reader: &'de Reader<'de>, last_wins: bool) -> Self {
        Self { reader: Some(reader), last_wins, ..Self::default() }
    }

    /// The node, unless this is one text.
    #[inline]
    fn whole(self) -> Option<(&'de Node<'de>, &'de Reader<'de>)> {
        self.node.filter(|_| self.text.is_none()).zip(self.reader)
    }

    #[inline]
    fn members(self, node: &'de Node<'de>, reader: &'de Reader<'de>) -> Members<'de, Self> {
        Members::of(node, Self { last_wins: false, ..self }, reader)
    }

    #[inline]
    fn text(self, kind: Kind, expected: &dyn Expected) -> Result<&'de str, Fault> {
        self.node.inspect(|node| node.note(|asked| asked.kind = kind));
        let Some((node, _)) = self.whole() else { return Ok(self.text.unwrap_or_default()) };
        let last = node.values.last().copied().unwrap_or_default();
        if !node.members.is_empty() {
            let found = if node.is_indexed() { Unexpected::Seq } else { Unexpected::Map };
            Err(Fault::invalid_type(found, expected))
        } else if self.last_wins
            || node.values.len() == 1
            || node.values.iter().all(|value| *value == last)
        {
            Ok(last)
        } else {
            Err(Fault::custom("it is given more than once, with different values"))
        }
    }

    fn integer<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let text = self.text(Kind::Number, &visitor)?;
        match text.parse().ok().or_else(|| number::whole(text)) {
            Some(number) => number::visit(number, visitor),
            None => match text.parse() {
                Ok(number) => visitor.visit_u128(number),
                Err(_) => Err(Fault::invalid_type(Unexpected::Str(text), &visitor)),
            },
        }
    }

    fn float<V: Visitor<'de>>(self, kind: Kind, visitor: V) -> Result<V::Value, Fault> {
        let text = self.text(kind, &visitor)?;
        match (text.parse::<f32>(), text.parse::<f64>()) {
            (Ok(number), _) if kind == Kind::F32 && number.is_finite() => visitor.visit_f32(number),
            (_, Ok(number)) if kind != Kind::F32 && number.is_finite() => visitor.visit_f64(number),
            (_, Ok(_)) => Err(Fault::invalid_value(Unexpected::Str(text), &"a finite number")),
            _ => Err(Fault::invalid_type(Unexpected::Str(text), &visitor)),
        }
    }

    /// Offers one text as `kind` if it reads as that. If not, the type's own refusal says why.
    fn guess<V: Visitor<'de>>(self, kind: Kind, visitor: V) -> Result<V::Value, Fault> {
        let text = self.text(kind, &visitor)?;
        let fits = |number: i128| i64::try_from(number).is_ok() || u64::try_from(number).is_ok();
        match kind {
            Kind::Flag if flag(text).is_some() => self.deserialize_bool(visitor),
            Kind::Scalar if text.parse::<bool>().is_ok() => self.deserialize_bool(visitor),
            Kind::Text | Kind::Flag => visitor.visit_borrowed_str(text),
            _ if text.parse().ok().or_else(|| number::whole(text)).is_some_and(fits) => {
                self.integer(visitor)
            }
            _ if text.parse::<f64>().is_ok() => self.float(kind, visitor),
            _ => visitor.visit_borrowed_str(text),
        }
    }
}

impl<'de> Offer<'de> for Value<'de> {
    #[inline]
    fn member(self, node: &'de Node<'de>, is_field: bool) -> Self {
        Self { node: Some(node), last_wins: self.last_wins && !is_field, ..self }
    }
}

impl<'de> IntoDeserializer<'de, Fault> for Value<'de> {
    type Deserializer = Self;

    #[inline]
    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! delegate {
    ($target:ident $before:tt: $($method:ident($($unused:ty),*))*) => {$(
        delegate!(@one $target $before $method $($unused),*);
    )*};
    (@one $target:ident ($($before:expr)?) $method:ident $($unused:ty),*) => {
        fn $method<V: Visitor<'de>>(self, $(_: $unused,)* visitor: V) -> Result<V::Value, Fault> {
            self.$target($($before,)? visitor)
        }
    };
}

impl<'de> Deserializer<'de> for Value<'de> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let reading = self.node.map(|node| node.reading.get()).unwrap_or_default();
        self.node.inspect(|node| node.note(|asked| asked.anything = true));
        let Some((node, _)) = self.whole() else { return self.guess(reading.kind, visitor) };
        node.note(|asked| asked.list &= !reading.is_no_list);
        if !node.is_indexed() || reading.is_no_list && !node.members.is_empty() {
            self.deserialize_map(visitor)
        } else if reading.is_no_list {
            Self { last_wins: false, ..self }.guess(reading.kind, visitor)
        } else if reading.is_list || node.values.len() != 1 || !node.members.is_empty() {
            self.deserialize_seq(visitor)
        } else {
            self.guess(reading.kind, visitor)
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let Some((node, reader)) = self.whole() else {
            return SeqDeserializer::new([Self { name: None, ..self }].into_iter())
                .deserialize_any(visitor);
        };
        if !node.is_indexed() {
            return Err(Fault::invalid_type(Unexpected::Map, &visitor));
        }
        let texts = node.items()?.into_iter().map(|text| Self { text: Some(text), ..self });
        let mut members: Vec<&Node<'_>> = node.offered().collect();
        if !members.is_sorted_by_key(|member| member.index()) {
            members.sort_by_cached_key(|member| member.index());
        }
        Items::visit((node, self, reader), texts.collect(), members, visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Fault> {
        let Some(name) = self.name else { return self.deserialize_seq(visitor) };
        let pair = [name, self.text.unwrap_or_default()].map(Value::one);
        SeqDeserializer::new(pair.into_iter()).deserialize_any(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.whole().filter(|(node, _)| !node.members.is_empty()) {
            None => self.deserialize_str(visitor),
            Some((node, reader)) if node.values.is_empty() => {
                visitor.visit_map(self.members(node, reader))
            }
            Some(_) => Err(Fault::custom("it is given both with and without members")),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.node.inspect(|node| node.note(|asked| asked.unbuffered = true));
        self.deserialize_map(visitor)
    }

    /// That is how a struct reads the name of a field, and an enum its tag.
    fn deserialize_identifier<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match (self.node, self.reader) {
            (Some(node), _) => node.note(|asked| asked.tag = true),
            (None, Some(reader)) => reader.has_read_field.set(true),
            (None, None) => {}
        }
        Self { last_wins: false, ..self }.deserialize_str(visitor)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let text = self.text(Kind::Text, &visitor)?;
        let explains = self.node.and(self.reader).is_some_and(|reader| reader.explains.get());
        let expected = explains.then(|| (&visitor as &dyn Expected).to_string());
        visitor.visit_borrowed_str(text).map_err(|fault: Fault| fault.expecting(expected))
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let text = self.text(Kind::Flag, &visitor)?;
        let value =
            flag(text).ok_or_else(|| Fault::invalid_type(Unexpected::Str(text), &visitor))?;
        visitor.visit_bool(value)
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
        self.node.inspect(|node| node.note(|asked| asked.variant = true));
        match self.whole().filter(|(node, _)| node.values.is_empty() && node.members.len() == 1) {
            Some((node, reader)) => {
                visitor.visit_enum(MapAccessDeserializer::new(self.members(node, reader)))
            }
            None => {
                let name = self.text(Kind::Text, &visitor)?;
                visitor.visit_enum(BorrowedStrDeserializer::new(name))
            }
        }
    }

    delegate!(float(Kind::F32): deserialize_f32());
    delegate!(float(Kind::Number): deserialize_f64());
    delegate!(integer(): deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64()
        deserialize_i128() deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64()
        deserialize_u128());
    delegate!(deserialize_str(): deserialize_char() deserialize_string() deserialize_bytes()
        deserialize_byte_buf());
    delegate!(deserialize_seq(): deserialize_tuple_struct(&'static str, usize));
    delegate!(deserialize_unit(): deserialize_ignored_any() deserialize_unit_struct(&'static str));
}
