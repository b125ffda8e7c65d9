//! Finds a type's shape by making values of it, and looking at their JSON.
//!
//! `Serialize` can be asked nothing without a value. A type that is also `Deserialize` makes one from
//! whatever it is offered, so it is offered each alternative at each place in turn: `Some` and `None`,
//! each variant, and the empty values that `skip_serializing_if` looks for.

use std::{
    collections::{BTreeMap, BTreeSet},
    panic::catch_unwind,
};

use serde::{
    Deserialize, Deserializer, Serialize,
    de::{
        self, DeserializeSeed, Error as _, Visitor,
        value::{BorrowedStrDeserializer, Error},
    },
};
use serde_json::Value;

use super::{MAX_DEPTH, Shape};

const MAX_RUNS: usize = 4096;

/// Offered to a type that takes anything. Where it comes out again, the shape is not known.
pub(super) const ANY: &str = "\u{1}any";
const UNTYPED: &[&str] = &[ANY, "1"];
const TEXTS: &[&str] = &[
    "a",
    "1",
    "00000000-0000-4000-8000-000000000001",
    "2001-02-03T04:05:06Z",
    "2001-02-03T04:05:06",
    "2001-02-03",
    "04:05:06",
    "2001-02-03 04:05:06.0 +00:00:00",
    "https://example.com/",
    "a@example.com",
    "192.0.2.1",
    "192.0.2.1:1",
    "192.0.2.0/24",
    "::1",
    "1.0.0",
    "01ARZ3NDEKTSV4RRFFQ69G5FAV",
];

/// Makes one value of a type from what a run offers, and gives its JSON.
pub type Parse = fn(&mut Run<'_>) -> Result<Option<Value>, Error>;

/// Gives the JSON of a type's default.
pub type MakeDefault = fn() -> Option<Value>;

/// The [`Parse`] of `T`.
pub(crate) fn parse<T: Deserialize<'static> + Serialize>(
    run: &mut Run<'_>,
) -> Result<Option<Value>, Error> {
    Ok(serde_json::to_value(T::deserialize(run)?).ok())
}

/// The [`MakeDefault`] of `T`.
pub(crate) fn make_default<T: Default + Serialize>() -> Option<Value> {
    serde_json::to_value(T::default()).ok()
}

impl Shape {
    /// The shape of a type's values, unless it contains itself or refuses all that it is offered.
    #[inline]
    pub(crate) fn of_parsed(parse: Parse) -> Option<Self> {
        let samples = catch_unwind(|| explore(parse)).ok()??;
        Some(Self::of_samples(&Vec::from_iter(&samples)))
    }

    /// The members of the default, if that is an object. It shows none that it skips, so it is open.
    #[inline]
    pub(crate) fn of_default(make: MakeDefault) -> Option<Self> {
        let sample = catch_unwind(make).ok()?.filter(Value::is_object)?;
        let mut shape = Self::of_samples(&[&sample]);
        shape.object.iter_mut().for_each(|members| members.is_open = true);
        Some(shape)
    }
}

/// Which alternative to take at each place. Elsewhere it is the first.
type Choices = BTreeMap<String, usize>;

/// The making of one value.
#[derive(Debug)]
pub struct Run<'a> {
    choices: &'a Choices,
    /// Which text each place has come to.
    texts: &'a Choices,
    /// The steps from the top, and the names of the types on the way.
    path: Vec<String>,
    types: Vec<&'static str>,
    /// Each place's number of alternatives, and whether they are variants, which must all be made.
    met: Vec<(String, usize, bool)>,
    /// The place that was filled last, if it can try another text.
    retry: Option<String>,
}

#[inline]
fn explore(parse: Parse) -> Option<Vec<Value>> {
    let (mut samples, mut texts, mut seen) =
        (Vec::new(), Choices::new(), BTreeSet::<String>::new());
    let mut due: Vec<(Choices, bool)> = vec![(Choices::new(), true)];
    for _ in 0..MAX_RUNS {
        let Some((choices, is_needed)) = due.pop() else { return Some(samples) };
        let mut run = Run {
            choices: &choices,
            texts: &texts,
            path: Vec::new(),
            types: Vec::new(),
            met: Vec::new(),
            retry: None,
        };
        let (made, Run { met, retry, .. }) = (parse(&mut run), run);
        match (made, retry.filter(|place| !seen.contains(place))) {
            (Ok(sample), _) => {
                samples.extend(sample);
                for (place, count, is_needed) in
                    met.into_iter().filter(|(place, ..)| seen.insert(place.clone()))
                {
                    let with = |choice: usize| {
                        choices.clone().into_iter().chain([(place.clone(), choice)]).collect()
                    };
                    due.extend((1..count).map(|choice| (with(choice), is_needed)));
                }
            }
            (Err(_), Some(place)) => {
                *texts.entry(place).or_default() += 1;
                due.push((choices, is_needed));
            }
            (Err(_), None) if is_needed => return None,
            (Err(_), None) => {}
        }
    }
    None
}

impl Run<'_> {
    #[inline]
    fn choose(&mut self, count: usize, is_needed: bool) -> usize {
        let place = self.path.join("\0");
        let choice = self.choices.get(&place).copied().unwrap_or(0);
        self.met.push((place, count, is_needed));
        self.retry = None;
        choice
    }

    #[inline]
    fn is_full(&mut self) -> bool {
        self.choose(2, false) == 0
    }

    #[inline]
    fn text(&mut self, texts: &[&'static str], can_be_empty: bool) -> &'static str {
        if self.choose(1 + usize::from(can_be_empty), false) > 0 {
            return "";
        }
        let place = self.path.join("\0");
        let at = self.texts.get(&place).copied().unwrap_or(0);
        self.retry = (at + 1 < texts.len()).then_some(place);
        texts[at.min(texts.len() - 1)]
    }

    fn inside<T>(
        &mut self,
        step: impl ToString,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.path.push(step.to_string());
        let value = if self.path.len() > MAX_DEPTH { Err(self.endless()) } else { work(self) }?;
        self.path.pop();
        Ok(value)
    }

    /// A generic type can be in itself once without containing itself.
    fn named<T>(
        &mut self,
        name: &'static str,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if self.types.iter().filter(|outer| **outer == name).count() > 1 {
            return Err(self.endless());
        }
        self.types.push(name);
        work(self).inspect(|_| _ = self.types.pop())
    }

    #[inline]
    fn endless(&mut self) -> Error {
        self.retry = None;
        Error::custom("it contains itself")
    }
}

macro_rules! numbers {
    ($($method:ident $visit:ident $full:literal $empty:literal)*) => {$(
        fn $method<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
            visitor.$visit(if self.is_full() { $full } else { $empty })
        }
    )*};
}

macro_rules! forward {
    ($($method:ident($($type:ty),*) => $to:ident)*) => {$(
        fn $method<V: Visitor<'static>>(self, $(_: $type,)* visitor: V) -> Result<V::Value, Error> {
            self.$to(visitor)
        }
    )*};
}

impl Deserializer<'static> for &mut Run<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_borrowed_str(self.text(UNTYPED, false))
    }

    numbers! {
        deserialize_bool visit_bool true false
        deserialize_u64 visit_u64 1 0
        deserialize_i64 visit_i64 1 0
        deserialize_f64 visit_f64 0.5 0.0
    }

    forward! {
        deserialize_u8() => deserialize_u64 deserialize_u16() => deserialize_u64
        deserialize_u32() => deserialize_u64 deserialize_u128() => deserialize_u64
        deserialize_i8() => deserialize_i64 deserialize_i16() => deserialize_i64
        deserialize_i32() => deserialize_i64 deserialize_i128() => deserialize_i64
        deserialize_f32() => deserialize_f64 deserialize_char() => deserialize_str
        deserialize_string() => deserialize_str deserialize_identifier() => deserialize_str
        deserialize_byte_buf() => deserialize_bytes deserialize_ignored_any() => deserialize_unit
        deserialize_unit_struct(&'static str) => deserialize_unit
    }

    fn deserialize_str<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_borrowed_str(self.text(TEXTS, true))
    }

    fn deserialize_bytes<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_borrowed_bytes(self.text(TEXTS, true).as_bytes())
    }

    fn deserialize_unit<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    fn deserialize_option<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.is_full() {
            self.inside("", |run| visitor.visit_some(run))
        } else {
            visitor.visit_none()
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'static>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.named(name, |run| visitor.visit_newtype_struct(run))
    }

    fn deserialize_seq<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        let len = usize::from(self.is_full());
        self.deserialize_tuple(len, visitor)
    }

    fn deserialize_tuple<V: Visitor<'static>>(
        self,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_seq(Items(self, len))
    }

    fn deserialize_tuple_struct<V: Visitor<'static>>(
        self,
        name: &'static str,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.named(name, |run| run.deserialize_tuple(len, visitor))
    }

    /// A key of ours would look like a member's name.
    fn deserialize_map<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        self.retry = None;
        visitor.visit_map(de::value::MapDeserializer::new(std::iter::empty::<((), ())>()))
    }

    /// As a sequence, because the names include aliases, and a field cannot be given twice.
    fn deserialize_struct<V: Visitor<'static>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_tuple_struct(name, fields.len(), visitor)
    }

    fn deserialize_enum<V: Visitor<'static>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let variant = variants
            .get(self.choose(variants.len(), true))
            .ok_or_else(|| Error::custom("it has no variant"))?;
        self.named(name, |run| run.inside(variant, |run| visitor.visit_enum(Variant(run, variant))))
    }
}

/// This many more items.
struct Items<'r, 'a>(&'r mut Run<'a>, usize);

impl de::SeqAccess<'static> for Items<'_, '_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'static>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some(left) = self.1.checked_sub(1) else { return Ok(None) };
        self.1 = left;
        self.0.inside(left, |run| seed.deserialize(run)).map(Some)
    }
}

struct Variant<'r, 'a>(&'r mut Run<'a>, &'static str);

impl de::EnumAccess<'static> for Variant<'_, '_> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'static>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        Ok((seed.deserialize(BorrowedStrDeserializer::new(self.1))?, self))
    }
}

impl de::VariantAccess<'static> for Variant<'_, '_> {
    type Error = Error;

    #[inline]
    fn unit_variant(self) -> Result<(), Error> {
        Ok(())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'static>>(self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self.0)
    }

    fn tuple_variant<V: Visitor<'static>>(self, len: usize, visitor: V) -> Result<V::Value, Error> {
        self.0.deserialize_tuple(len, visitor)
    }

    fn struct_variant<V: Visitor<'static>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.0.deserialize_tuple(fields.len(), visitor)
    }
}
