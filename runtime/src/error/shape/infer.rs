//! Works out a shape from sample values, and says no more than they prove.

use std::{
    collections::{BTreeMap, BTreeSet},
    panic::catch_unwind,
};

use serde::{Deserialize, Serialize, de::value::Error};

use super::{
    Member, Members, Rules, Scalar, Shape, names,
    sample::{self, ANY, Make, Run, Samples},
    written::{Json, Tag, Written},
};

/// Makes one value of a type from what a run offers, and records what that writes.
pub type Parse = Make<Written>;

/// Records what a type's default writes.
pub type MakeDefault = fn() -> Option<Written>;

/// The [`Parse`] of `T`.
pub(crate) fn parse<T: Deserialize<'static> + Serialize>(
    run: &mut Run<'_>,
) -> Result<Option<Written>, Error> {
    Ok(Written::of(&run.make::<T>()?).ok())
}

/// The [`MakeDefault`] of `T`.
pub(crate) fn make_default<T: Default + Serialize>() -> Option<Written> {
    Written::of(&T::default()).ok()
}

impl Shape {
    /// The shape of a type's values, unless it contains itself or refuses all that it is offered.
    #[inline]
    pub(crate) fn of_parsed(parse: Parse, rules: Rules) -> Option<Self> {
        let Samples { values, undeclared, variant_counts } = sample::of_all_parts(parse, rules)?;
        let mut writers: BTreeSet<&str> = BTreeSet::new();
        let mut due: Vec<&Written> = values.iter().collect();
        while let Some(value) = due.pop() {
            writers.extend(&value.types);
            due.extend(value.parts());
        }
        // A field with `#[serde(with = …)]` is read and written by two types, so the struct stands for it.
        let innermost_writer = |types: &Vec<&'static str>| {
            types.iter().rev().find(|name| writers.contains(*name)).copied()
        };
        let unknown: BTreeSet<&str> = undeclared.iter().filter_map(innermost_writer).collect();
        Some(Evidence { rules, unknown, variant_counts }.shape(&Vec::from_iter(&values)))
    }

    /// The members of the default, if that is an object. It shows none that it skips, so it is open.
    #[inline]
    pub(crate) fn of_default(make: MakeDefault, rules: Rules) -> Option<Self> {
        let sample = catch_unwind(make).ok()??;
        let mut shape = match rules {
            Rules::Current => of_one_value(&sample),
            Rules::OfFormat2 => {
                let (unknown, variant_counts) = (BTreeSet::new(), BTreeMap::new());
                Evidence { rules, unknown, variant_counts }.shape(&[&sample])
            }
        };
        shape.object.as_mut()?.is_open = true;
        Some(shape)
    }
}

/// What was learned while a type's samples were made.
struct Evidence {
    rules: Rules,
    /// The types that can have more kinds of value than the samples show.
    unknown: BTreeSet<&'static str>,
    /// How many variants of each enum were made, by serde's name for it.
    variant_counts: BTreeMap<&'static str, usize>,
}

impl Evidence {
    /// What these values have in common. Nothing but nulls, or an empty array, shows no type.
    #[inline]
    fn shape(&self, values: &[&Written]) -> Shape {
        if values.iter().all(|value| matches!(value.json, Json::Null))
            || values.iter().any(|value| self.is_unknown(value))
        {
            return Shape::default();
        }
        let is_current = self.rules == Rules::Current;
        let (mut kinds, mut objects, mut maps): (Vec<Shape>, Vec<&Written>, Vec<&Written>) =
            Default::default();
        let mut items: Option<Vec<&Written>> = None;
        let mut tuples: BTreeMap<usize, Vec<&[Written]>> = BTreeMap::new();
        for value in values {
            match &value.json {
                Json::Null => kinds.push(Shape::scalar(Scalar::Null)),
                Json::Boolean(_) => kinds.push(Shape::scalar(Scalar::Boolean)),
                Json::Integer(range, _) => kinds.push(Shape::integer(*range)),
                Json::Number => kinds.push(Shape::scalar(Scalar::Number)),
                Json::Variant(tag, None) if is_current => kinds.push(Shape::value(tag.name)),
                Json::StructTag(name) if is_current => kinds.push(Shape::value(name)),
                Json::Text(_) | Json::StructTag(_) | Json::Variant(_, None) => {
                    kinds.push(Shape::scalar(Scalar::String))
                }
                Json::Tuple(own) if is_current => tuples.entry(own.len()).or_default().push(own),
                Json::Array(own) | Json::Tuple(own) => items.get_or_insert_default().extend(own),
                Json::Map(_) if is_current && value.types.iter().any(|it| names::is_map(it)) => {
                    maps.push(value);
                }
                // A struct with a flattened field is offered no members, so it has only its defaults.
                Json::Map(_) if is_current => kinds.push(of_one_value(value)),
                Json::Map(_) | Json::Struct(_) | Json::Variant(..) => objects.push(value),
            }
        }
        for (len, all) in tuples {
            let place =
                |at: usize| self.shape(&all.iter().map(|own| &own[at]).collect::<Vec<&Written>>());
            kinds.push(Shape::tuple((0..len).map(place).collect()));
        }
        kinds.extend(items.map(|items| Shape::array(self.shape(&items))));
        kinds.extend((!objects.is_empty()).then(|| Shape::object(self.members(&objects))));
        kinds.extend((!maps.is_empty()).then(|| Shape::object(self.entries(&maps))));
        kinds.into_iter().reduce(Shape::or).unwrap_or_default()
    }

    #[inline]
    fn is_unknown(&self, value: &Written) -> bool {
        let is_marked = value.as_name() == Some(ANY);
        match (self.rules, &value.json) {
            (Rules::OfFormat2, _) => is_marked,
            (_, Json::Variant(tag, _)) if !self.has_made_all_variants(tag) => true,
            _ => is_marked || value.types.iter().any(|name| self.unknown.contains(name)),
        }
    }

    /// An enum that is converted from another type was never asked for its variants. And one whose
    /// variant has a higher index than were made has some that `Deserialize` skips.
    #[inline]
    fn has_made_all_variants(&self, tag: &Tag) -> bool {
        self.variant_counts.get(tag.owner).is_some_and(|count| (tag.index as usize) < *count)
    }

    #[inline]
    fn members(&self, objects: &[&Written]) -> Members {
        let mut by_name: BTreeMap<&str, Vec<&Written>> = BTreeMap::new();
        for (name, value) in objects.iter().flat_map(|object| members_of(object)) {
            if value.is_some() || self.rules == Rules::Current {
                by_name.entry(name).or_default().extend(value);
            }
        }
        let member = |(name, values): (&&str, &Vec<&Written>)| {
            let is_optional = values.len() < objects.len();
            ((*name).to_owned(), Member { shape: self.shape(values), is_optional })
        };
        Members {
            named: by_name.iter().map(member).collect(),
            is_open: by_name.is_empty(),
            is_variant: objects.iter().all(|object| matches!(object.json, Json::Variant(..))),
            others: None,
        }
    }

    /// Keys that are an enum's values are the names of optional members.
    #[inline]
    fn entries(&self, maps: &[&Written]) -> Members {
        let parts: Vec<&Written> = maps.iter().flat_map(|map| map.parts()).collect();
        let [keys, values] = [0, 1].map(|first| {
            self.shape(&parts.iter().skip(first).step_by(2).copied().collect::<Vec<&Written>>())
        });
        if keys.values.is_empty() {
            return Members::map(values);
        }
        let member = |name: String| (name, Member { shape: values.clone(), is_optional: true });
        Members { named: keys.values.into_iter().map(member).collect(), ..Members::default() }
    }
}

/// The members of an object. One that was skipped has no value.
#[inline]
fn members_of(object: &Written) -> Vec<(&str, Option<&Written>)> {
    match &object.json {
        Json::Struct(fields) => fields.iter().map(|(name, own)| (*name, own.as_ref())).collect(),
        Json::Map(entries) => {
            entries.iter().filter_map(|(key, own)| Some((key.as_name()?, Some(own)))).collect()
        }
        Json::Variant(tag, Some(content)) => vec![(tag.name, Some(&**content))],
        _ => Vec::new(),
    }
}

/// What one value shows of its type. Unless that is a standard type or an object, it can be an enum whose
/// other variants write anything. And an object can be one variant too, so any of its members can be absent.
#[inline]
fn of_one_value(value: &Written) -> Shape {
    let mut by_name = value.types.iter().rev().map(|name| Shape::of_name(name, Rules::Current));
    match (by_name.find(|shape| !shape.is_any()), &value.json) {
        (Some(mut shape), _) => {
            // The name of a newtype does not show the `Option` that it is in.
            if value.types.iter().any(|name| names::is_option(name)) {
                shape.scalars.insert(Scalar::Null);
            }
            shape
        }
        (None, Json::Struct(_) | Json::Map(_))
            if !value.types.iter().any(|it| names::is_option(it)) =>
        {
            let member = |(name, value): (&str, Option<&Written>)| {
                (
                    name.to_owned(),
                    Member {
                        shape: value.map(of_one_value).unwrap_or_default(),
                        is_optional: true,
                    },
                )
            };
            let named = members_of(value).into_iter().map(member).collect();
            Shape::object(Members { named, is_open: true, ..Members::default() })
        }
        _ => Shape::default(),
    }
}
