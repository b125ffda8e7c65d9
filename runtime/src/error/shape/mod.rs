//! The JSON type of a detail, as a client sees it. No feature changes what is found.

mod names;
pub(crate) mod sample;
mod text;

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

pub(crate) use self::names::is_option;

/// How deep a shape can be.
const MAX_DEPTH: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Scalar {
    Boolean,
    Integer,
    Number,
    String,
    Null,
}

impl Scalar {
    const ALL: [Self; 5] = [Self::Boolean, Self::Integer, Self::Number, Self::String, Self::Null];

    /// As in JSON Schema.
    #[inline]
    pub(crate) fn name(self) -> &'static str {
        ["boolean", "integer", "number", "string", "null"][self as usize]
    }
}

/// The kinds of value that something can be. With none, it is not known, and so can be any.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shape {
    pub(crate) scalars: BTreeSet<Scalar>,
    /// If it can be an array.
    pub(crate) items: Option<Box<Self>>,
    /// If it can be an object.
    pub(crate) object: Option<Members>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Members {
    pub(crate) named: BTreeMap<String, Member>,
    /// Whether it has others, whose names are not known.
    pub(crate) is_open: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Member {
    pub(crate) shape: Shape,
    pub(crate) is_optional: bool,
}

impl Shape {
    #[inline]
    pub(crate) fn scalar(kind: Scalar) -> Self {
        Self { scalars: BTreeSet::from([kind]), ..Self::default() }
    }

    #[inline]
    fn array(items: Self) -> Self {
        Self { items: Some(Box::new(items)), ..Self::default() }
    }

    #[inline]
    pub(crate) fn object(members: Members) -> Self {
        Self { object: Some(members), ..Self::default() }
    }

    #[inline]
    pub(crate) fn is_any(&self) -> bool {
        *self == Self::default()
    }

    /// What admits both.
    #[inline]
    fn or(mut self, other: Self) -> Self {
        if self.is_any() || other.is_any() {
            return Self::default();
        }
        self.scalars.extend(other.scalars);
        if self.scalars.contains(&Scalar::Number) {
            self.scalars.remove(&Scalar::Integer);
        }
        Self {
            scalars: self.scalars,
            items: self.items.into_iter().chain(other.items).reduce(|a, b| Box::new(a.or(*b))),
            object: self.object.into_iter().chain(other.object).reduce(Members::or),
        }
    }

    /// What these values have in common. Nothing but nulls, or an empty array, shows no type.
    #[inline]
    fn of_samples(values: &[&Value]) -> Self {
        if values.iter().all(|value| value.is_null())
            || values.iter().any(|value| **value == sample::ANY)
        {
            return Self::default();
        }
        let scalar = |value: &&Value| match value {
            Value::Null => Some(Scalar::Null),
            Value::Bool(_) => Some(Scalar::Boolean),
            Value::Number(number) => {
                Some(if number.is_f64() { Scalar::Number } else { Scalar::Integer })
            }
            Value::String(_) => Some(Scalar::String),
            _ => None,
        };
        let mut kinds: Vec<Self> = values.iter().filter_map(scalar).map(Self::scalar).collect();
        if values.iter().any(|value| value.is_array()) {
            let items: Vec<&Value> =
                values.iter().filter_map(|value| value.as_array()).flatten().collect();
            kinds.push(Self::array(Self::of_samples(&items)));
        }
        let objects: Vec<&serde_json::Map<String, Value>> =
            values.iter().filter_map(|value| value.as_object()).collect();
        let mut by_name: BTreeMap<&String, Vec<&Value>> = BTreeMap::new();
        objects
            .iter()
            .copied()
            .flatten()
            .for_each(|(name, value)| by_name.entry(name).or_default().push(value));
        if !objects.is_empty() {
            let member = |(name, values): (&&String, &Vec<&Value>)| {
                (
                    (*name).clone(),
                    Member {
                        shape: Self::of_samples(values),
                        is_optional: values.len() < objects.len(),
                    },
                )
            };
            // The sample of a map is empty.
            kinds.push(Self::object(Members {
                named: by_name.iter().map(member).collect(),
                is_open: by_name.is_empty(),
            }));
        }
        kinds.into_iter().reduce(Self::or).unwrap_or_default()
    }
}

impl Member {
    /// Only its name is known.
    #[inline]
    pub(crate) fn unknown() -> Self {
        Self { shape: Shape::default(), is_optional: true }
    }

    /// Whether a client can count on it. A detail of an unknown type can be null, and is then left out.
    #[inline]
    pub(crate) fn is_certain(&self) -> bool {
        !self.is_optional && !self.shape.is_any()
    }
}

impl Members {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.named.is_empty() && !self.is_open
    }

    /// What admits both: a member that only one has is optional.
    #[inline]
    pub(crate) fn or(mut self, mut other: Self) -> Self {
        for (name, member) in &mut self.named {
            let theirs = other.named.remove(name);
            member.is_optional |= theirs.as_ref().is_none_or(|theirs| theirs.is_optional);
            member.shape =
                theirs.into_iter().fold(member.shape.clone(), |ours, theirs| ours.or(theirs.shape));
        }
        self.named.extend(
            other
                .named
                .into_iter()
                .map(|(name, member)| (name, Member { is_optional: true, ..member })),
        );
        Self { named: self.named, is_open: self.is_open || other.is_open }
    }

    /// Adds a detail that is known only by name. `*` stands for others.
    #[inline]
    pub(crate) fn add_name(&mut self, name: &str) {
        match name {
            "*" => self.is_open = true,
            _ => _ = self.named.entry(name.to_owned()).or_insert_with(Member::unknown),
        }
    }

    /// Follows [`Facts::detail`](crate::Facts::detail), which leaves out a null.
    #[inline]
    pub(crate) fn add_detail(&mut self, name: &str, mut shape: Shape, is_option: bool) {
        let is_optional = shape.scalars.remove(&Scalar::Null) || is_option;
        self.insert(name.to_owned(), Member { shape, is_optional });
    }

    /// Follows [`Facts::details`](crate::Facts::details).
    #[inline]
    pub(crate) fn add_details(&mut self, mut shape: Shape, is_option: bool) {
        self.is_open |= shape.is_any();
        let is_null = shape.scalars.remove(&Scalar::Null) || is_option;
        let object = shape.object.take();
        if !shape.is_any() {
            self.add_detail("value", shape.clone(), is_null || object.is_some());
        }
        let Some(object) = object else { return };
        self.is_open |= object.is_open;
        for (name, mut member) in object.named {
            member.is_optional |= is_null || !shape.is_any();
            self.insert(name, member);
        }
    }

    /// Where a name repeats, which value has it depends on which are sent.
    #[inline]
    fn insert(&mut self, name: String, member: Member) {
        self.named.entry(name).and_modify(|both| *both = Member::unknown()).or_insert(member);
    }
}
