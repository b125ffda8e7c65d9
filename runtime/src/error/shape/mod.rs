//! The JSON type of a detail, as a client sees it. No feature changes what is found.

pub(crate) mod infer;
mod names;
pub(crate) mod sample;
mod text;
mod written;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use self::names::is_option;

/// How deep a shape can be.
const MAX_DEPTH: usize = 32;

/// The rules by which a type's shape is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rules {
    Current,
    /// A lock file of format 2 was written by these, and only they give the same shapes for the same
    /// program. They see no values of enums and no values of maps, and take the samples for all that a
    /// type can write.
    OfFormat2,
}

/// Which of Rust's integers hold a shape's integers. The lock file does not tell them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Integers {
    Unsigned,
    Signed,
    /// Neither `u64` nor `i64` holds them all.
    Wide,
}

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
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    pub(crate) scalars: BTreeSet<Scalar>,
    /// If its only texts are the values of enums, these are they.
    pub(crate) values: BTreeSet<String>,
    pub(crate) integers: Option<Integers>,
    /// If it can be an array.
    pub(crate) items: Option<Box<Self>>,
    /// The item at each place, if that array is a tuple. Only the lock file tells the places apart.
    pub(crate) places: Option<Vec<Self>>,
    /// If it can be an object.
    pub(crate) object: Option<Members>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Members {
    pub(crate) named: BTreeMap<String, Member>,
    /// Whether it has others, whose names are not known.
    pub(crate) is_open: bool,
    /// What those others are, if that is known.
    pub(crate) others: Option<Box<Shape>>,
    /// Whether each member is a variant of an enum, so that an object has exactly one.
    pub(crate) is_variant: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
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
    fn integer(range: Integers) -> Self {
        Self { integers: Some(range), ..Self::scalar(Scalar::Integer) }
    }

    /// One value of an enum.
    #[inline]
    fn value(name: &str) -> Self {
        Self { values: BTreeSet::from([name.to_owned()]), ..Self::scalar(Scalar::String) }
    }

    #[inline]
    fn array(items: Self) -> Self {
        Self { items: Some(Box::new(items)), ..Self::default() }
    }

    #[inline]
    fn tuple(places: Vec<Self>) -> Self {
        let items = places.iter().cloned().reduce(Self::or).unwrap_or_default();
        Self { places: Some(places).filter(|places| !places.is_empty()), ..Self::array(items) }
    }

    #[inline]
    pub(crate) fn object(members: Members) -> Self {
        Self { object: Some(members), ..Self::default() }
    }

    #[inline]
    pub(crate) fn is_any(&self) -> bool {
        self.scalars.is_empty() && self.items.is_none() && self.object.is_none()
    }

    /// Whether it can be a text that is no value of an enum.
    #[inline]
    pub(crate) fn has_free_text(&self) -> bool {
        self.scalars.contains(&Scalar::String) && self.values.is_empty()
    }

    #[inline]
    pub(crate) fn is_only_text(&self) -> bool {
        self.scalars.iter().eq([&Scalar::String]) && self.items.is_none() && self.object.is_none()
    }

    /// Its scalars, without the text that only its `values` can be.
    #[inline]
    pub(crate) fn free_scalars(&self) -> impl Iterator<Item = Scalar> {
        self.scalars.iter().copied().filter(|kind| *kind != Scalar::String || self.has_free_text())
    }

    /// Whether it or something in it is not known.
    #[inline]
    pub(crate) fn has_unknown_part(&self) -> bool {
        self.is_any()
            || self.items.as_deref().is_some_and(Self::has_unknown_part)
            || self.object.as_ref().is_some_and(Members::has_unknown_part)
    }

    /// What admits both.
    #[inline]
    fn or(mut self, other: Self) -> Self {
        if self.is_any() || other.is_any() {
            return Self::default();
        }
        if self.has_free_text() || other.has_free_text() {
            self.values.clear();
        } else {
            self.values.extend(other.values);
        }
        self.scalars.extend(other.scalars);
        if self.scalars.contains(&Scalar::Number) {
            self.scalars.remove(&Scalar::Integer);
        }
        let places = match (self.places, other.places) {
            (Some(ours), Some(theirs)) if ours.len() == theirs.len() => {
                Some(ours.into_iter().zip(theirs).map(|(a, b)| a.or(b)).collect())
            }
            (places, None) if other.items.is_none() => places,
            (None, places) if self.items.is_none() => places,
            _ => None,
        };
        Self {
            places,
            scalars: self.scalars,
            values: self.values,
            integers: (self.integers.into_iter().chain(other.integers))
                .reduce(|a, b| if a == b { a } else { Integers::Wide }),
            items: self.items.into_iter().chain(other.items).reduce(|a, b| Box::new(a.or(*b))),
            object: self.object.into_iter().chain(other.object).reduce(Members::or),
        }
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
    /// Those of a map that has such values.
    #[inline]
    fn map(values: Shape) -> Self {
        let others = (!values.is_any()).then(|| Box::new(values));
        Self { is_open: true, others, ..Self::default() }
    }

    #[inline]
    pub(crate) fn has_unknown_part(&self) -> bool {
        self.is_open && self.others.as_deref().is_none_or(Shape::has_unknown_part)
            || self.named.values().any(|member| member.shape.has_unknown_part())
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.named.is_empty() && !self.is_open
    }

    /// What admits both. A member that only one has is optional, and can be an entry of the other's map.
    #[inline]
    pub(crate) fn or(mut self, mut other: Self) -> Self {
        let alone = |member: Member, rival: &Option<Box<Shape>>| Member {
            shape: rival.iter().fold(member.shape, |ours, entry| ours.or(Shape::clone(entry))),
            is_optional: true,
        };
        for (name, member) in &mut self.named {
            *member = match other.named.remove(name) {
                Some(theirs) => Member {
                    shape: member.shape.clone().or(theirs.shape),
                    is_optional: member.is_optional || theirs.is_optional,
                },
                None => alone(member.clone(), &other.others),
            };
        }
        for (name, member) in other.named {
            self.named.insert(name, alone(member, &self.others));
        }
        self.is_variant &= other.is_variant;
        if other.is_open {
            self.add_others(other.others);
        }
        self
    }

    /// Adds members whose names are not known, with their shape if that is.
    #[inline]
    fn add_others(&mut self, shape: Option<Box<Shape>>) {
        self.others = match self.is_open {
            true => self.others.take().zip(shape).map(|(old, new)| Box::new(old.or(*new))),
            false => shape,
        };
        self.is_open = true;
    }

    /// Adds a detail that is known only by name. `*` stands for others.
    #[inline]
    pub(crate) fn add_name(&mut self, name: &str) {
        match name {
            "*" => self.add_others(None),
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
        if shape.is_any() {
            self.add_others(None);
        }
        let is_null = shape.scalars.remove(&Scalar::Null) || is_option;
        let object = shape.object.take();
        if !shape.is_any() {
            self.add_detail("value", shape.clone(), is_null || object.is_some());
        }
        let Some(object) = object else { return };
        if object.is_open {
            self.add_others(object.others);
        }
        for (name, mut member) in object.named {
            member.is_optional |= is_null || !shape.is_any();
            self.insert(name, member);
        }
    }

    /// Adds members that are sent after these. `own` are those among these that are sent before all others.
    ///
    /// A name that one of those has taken gets `_` appended. If that member is optional, either can have the name.
    #[inline]
    pub(crate) fn append(&mut self, later: Self, own: &Self) {
        if later.is_open {
            self.add_others(later.others);
        }
        for (mut name, mut member) in later.named {
            while let Some(earlier) = own.named.get(&name) {
                if earlier.is_optional {
                    self.named.insert(name.clone(), Member::unknown());
                    member.is_optional = true;
                }
                name.push('_');
            }
            // An entry of a map can take the name too.
            self.insert(name, if own.is_open { Member::unknown() } else { member });
        }
    }

    /// Where a name repeats, which value has it depends on which are sent.
    #[inline]
    fn insert(&mut self, name: String, member: Member) {
        self.named.entry(name).and_modify(|both| *both = Member::unknown()).or_insert(member);
    }
}
