//! Deserializes one parameter as whatever type asks for it.

use serde::{
    Deserializer,
    de::{
        DeserializeSeed, Error as _, Expected, IntoDeserializer, MapAccess, Unexpected, Visitor,
        value::{BorrowedStrDeserializer, MapAccessDeserializer, MapDeserializer, SeqDeserializer},
    },
};

use super::{
    Fault,
    node::{Kind, Node, flag},
    number,
};

/// A node of a query, or one text.
#[derive(Clone, Copy, Default)]
pub(super) struct Value<'n, 'de> {
    node: Option<&'n Node<'de>>,
    /// One item of the node's list, or a text that has no node.
    text: Option<&'de str>,
    /// A map keeps the last of a repeated name's values; a struct refuses them.
    last_wins: bool,
    /// In a list of parameters, a type that asks for a pair gets the name and the value.
    name: Option<&'de str>,
    /// Whether a type that refuses a text is asked what it expects. That costs, so only a failure pays.
    explains: bool,
}

impl<'n, 'de> Value<'n, 'de> {
    #[inline]
    pub(super) fn one(text: &'de str) -> Self {
        Self { text: Some(text), ..Self::default() }
    }

    #[inline]
    pub(super) fn pair(name: &'de str, text: &'de str) -> Self {
        Self { name: Some(name), ..Self::one(text) }
    }

    /// The node, unless this is one text.
    #[inline]
    fn whole(self) -> Option<&'n Node<'de>> {
        self.node.filter(|_| self.text.is_none())
    }

    #[inline]
    fn text(self, kind: Kind, expected: &dyn Expected) -> Result<&'de str, Fault> {
        self.node.inspect(|node| node.note(|asked| asked.kind = kind));
        let Some(node) = self.whole() else { return Ok(self.text.unwrap_or_default()) };
        let last = node.values.last().copied().unwrap_or_default();
        if node.reading.get().is_unusable || !node.members.is_empty() {
            let found = if node.indexed().is_some() { Unexpected::Seq } else { Unexpected::Map };
            Err(Fault::invalid_type(found, expected))
        } else if self.last_wins || node.values.iter().all(|value| *value == last) {
            Ok(last)
        } else {
            Err(Fault::custom("it is given more than once, with different values"))
        }
    }

    fn integer<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let text = self.text(Kind::Number, &visitor)?;
        match text.parse().ok().or_else(|| number::whole(text)) {
            Some(number) => match (u64::try_from(number), i64::try_from(number)) {
                (Ok(number), _) => visitor.visit_u64(number),
                (_, Ok(number)) => visitor.visit_i64(number),
                _ => visitor.visit_i128(number),
            },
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

impl<'de> IntoDeserializer<'de, Fault> for Value<'_, 'de> {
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

impl<'de> Deserializer<'de> for Value<'_, 'de> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let reading = self.node.map(|node| node.reading.get()).unwrap_or_default();
        let Some(node) = self.whole() else { return self.guess(reading.kind, visitor) };
        node.note(|asked| asked.anything = true);
        if reading.is_unusable {
            visitor.visit_map(MapDeserializer::new([((), ())].into_iter()))
        } else if node.indexed().is_none() {
            self.deserialize_map(visitor)
        } else if reading.is_list || node.values.len() != 1 || !node.members.is_empty() {
            self.deserialize_seq(visitor)
        } else {
            self.guess(reading.kind, visitor)
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let Some(node) = self.whole() else {
            return SeqDeserializer::new([Self { name: None, ..self }].into_iter())
                .deserialize_any(visitor);
        };
        node.note(|asked| asked.list = true);
        let members = node.indexed().filter(|_| !node.reading.get().is_unusable);
        let members = members.ok_or_else(|| Fault::invalid_type(Unexpected::Map, &visitor))?;
        let items = node.items()?.into_iter().map(|text| Item(Self { text: Some(text), ..self }));
        let members = members.into_iter().map(|member| Item(Value { node: Some(member), ..self }));
        let mut all = Items(items.chain(members), 0);
        let value = visitor.visit_seq(&mut all)?;
        match all.0.count() {
            0 => Ok(value),
            more => {
                Err(Fault::invalid_length(all.1 + more, &&*format!("a tuple of size {}", all.1)))
            }
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Fault> {
        let Some(name) = self.name else { return self.deserialize_seq(visitor) };
        let pair = [name, self.text.unwrap_or_default()].map(Value::one);
        SeqDeserializer::new(pair.into_iter()).deserialize_any(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.whole().filter(|node| !node.members.is_empty()) {
            None => self.deserialize_str(visitor),
            Some(node) if node.values.is_empty() => {
                visitor.visit_map(Members::of(node, false, self.explains))
            }
            Some(_) => Err(Fault::custom("it is given both with and without members")),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let text = self.text(Kind::Text, &visitor)?;
        let expected = self.explains.then(|| (&visitor as &dyn Expected).to_string());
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
        match self.whole().filter(|node| node.values.is_empty() && node.members.len() == 1) {
            Some(node) => visitor.visit_enum(MapAccessDeserializer::new(Members::of(
                node,
                false,
                self.explains,
            ))),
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
        deserialize_byte_buf() deserialize_identifier());
    delegate!(deserialize_map(): deserialize_struct(&'static str, &'static [&'static str]));
    delegate!(deserialize_seq(): deserialize_tuple_struct(&'static str, usize));
    delegate!(deserialize_unit(): deserialize_ignored_any() deserialize_unit_struct(&'static str));
}

/// A value whose faults are placed at its node.
struct Item<'n, 'de>(Value<'n, 'de>);

impl<'de> Item<'_, 'de> {
    fn read<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Fault> {
        let path = self.0.node.map_or("", |node| node.path);
        seed.deserialize(self.0).map_err(|fault| fault.within(path))
    }
}

/// The items of a list, and how many were taken.
struct Items<I>(I, usize);

impl<'n, 'de: 'n, I: Iterator<Item = Item<'n, 'de>>> serde::de::SeqAccess<'de> for Items<I> {
    type Error = Fault;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Fault> {
        self.0.next().inspect(|_| self.1 += 1).map(|item| item.read(seed)).transpose()
    }
}

/// The members of a node.
pub(super) struct Members<'n, 'de> {
    rest: std::slice::Iter<'n, Node<'de>>,
    current: Value<'n, 'de>,
}

impl<'n, 'de> Members<'n, 'de> {
    #[inline]
    pub(super) fn of(node: &'n Node<'de>, last_wins: bool, explains: bool) -> Self {
        Self {
            rest: node.members.iter(),
            current: Value { last_wins, explains, ..Value::default() },
        }
    }
}

impl<'de> MapAccess<'de> for Members<'_, 'de> {
    type Error = Fault;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Fault> {
        self.current.node = self.rest.find(|member| !member.reading.get().is_left_out);
        let Some(member) = self.current.node else { return Ok(None) };
        let key = seed.deserialize(Value::one(member.name));
        key.map(Some).map_err(|fault| Fault { place: None, ..fault }.within(member.path))
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Fault> {
        Item(self.current).read(seed)
    }
}
