//! Makes sample values of a type.
//!
//! `Serialize` can be asked nothing without a value. A type that is also `Deserialize` makes one from
//! whatever it is offered, so it is offered each alternative at each place in turn: `Some` and `None`,
//! each variant, the empty values that `skip_serializing_if` looks for, and nothing, which gives a default.

mod offers;

use std::{
    any::type_name,
    collections::{BTreeMap, BTreeSet},
    panic::catch_unwind,
};

use serde::{
    Deserialize,
    de::{DeserializeSeed, Error as _, value::Error},
};

use super::{MAX_DEPTH, Rules};

/// A type that needs more runs is not known.
const MAX_RUNS: usize = 8192;
const MAX_RUNS_OF_FORMAT_2: usize = 4096;

/// Offered to a type that takes anything. Where it comes out again, the shape is not known.
pub(super) const ANY: &str = "\u{1}any";

/// The texts that a type is offered until it takes one, each with the name of its form.
pub(crate) const TEXTS: &[(&str, &str)] = &[
    ("a", "text"),
    ("1", "decimal"),
    ("00000000-0000-4000-8000-000000000001", "uuid"),
    ("2001-02-03T04:05:06Z", "date-time"),
    ("2001-02-03T04:05:06", "local-date-time"),
    ("2001-02-03", "date"),
    ("04:05:06", "time"),
    ("2001-02-03 04:05:06.0 +00:00:00", "spaced-date-time"),
    ("https://example.com/", "url"),
    ("a@example.com", "email"),
    ("192.0.2.1", "ip"),
    ("192.0.2.1:1", "ip-and-port"),
    ("192.0.2.0/24", "ip-range"),
    ("::1", "ipv6"),
    ("1.0.0", "version"),
    ("01ARZ3NDEKTSV4RRFFQ69G5FAV", "ulid"),
];

/// Makes one value of a type from what a run offers, and gives what is to be kept of it.
pub type Make<T> = fn(&mut Run<'_>) -> Result<Option<T>, Error>;

/// The samples of one type.
pub(super) struct Samples<T> {
    pub(super) values: Vec<T>,
    /// For each value that a type read without saying what it takes: the types around it, outermost first.
    pub(super) undeclared: BTreeSet<Vec<&'static str>>,
    /// How many variants of each enum were made, by serde's name for it.
    pub(super) variant_counts: BTreeMap<&'static str, usize>,
}

/// Samples with each alternative at each place. There are none if the type contains itself, panics or
/// refuses all that it is offered.
pub(super) fn of_all_parts<T>(make: Make<T>, rules: Rules) -> Option<Samples<T>> {
    catch_unwind(|| explore(make, rules, true)).ok()?
}

/// One sample for each variant of each enum in the type, with nothing in it empty.
pub(crate) fn of_all_variants<T>(make: Make<T>) -> Option<Vec<T>> {
    Some(catch_unwind(|| explore(make, Rules::Current, false)).ok()??.values)
}

/// Which alternative to take at each place.
type Choices = BTreeMap<String, usize>;

/// What one run is to make.
#[derive(Debug, Default)]
struct Order {
    /// Elsewhere the first alternative is taken.
    choices: Choices,
    /// Whether the type counts as unknown if it refuses this value.
    is_needed: bool,
    /// Makes all parts empty at once, as a struct is that equals its default.
    is_all_empty: bool,
}

/// The making of one value.
#[derive(Debug)]
pub struct Run<'a> {
    rules: Rules,
    order: &'a Order,
    /// How many offers each place has refused.
    refusals: &'a Choices,
    /// The steps from the top.
    path: Vec<String>,
    /// The types on the way, by serde's names and by Rust's.
    serde_names: Vec<&'static str>,
    types: Vec<&'static str>,
    /// Each place's number of alternatives, and whether they are variants, which must all be made.
    met: Vec<(String, usize, bool)>,
    /// The place that was filled last, if it can be offered something else.
    retry: Option<String>,
    undeclared: Vec<Vec<&'static str>>,
    /// For each enum that was made: serde's name, Rust's, and a number that is another for each variant.
    variants: Vec<(&'static str, &'static str, u64)>,
}

fn explore<T>(make: Make<T>, rules: Rules, has_empty_parts: bool) -> Option<Samples<T>> {
    let mut samples: Samples<T> = Samples {
        values: Vec::new(),
        undeclared: BTreeSet::new(),
        variant_counts: BTreeMap::new(),
    };
    let (mut refusals, mut seen) = (Choices::new(), BTreeSet::<String>::new());
    let mut variants: BTreeMap<(&str, &str), BTreeSet<u64>> = BTreeMap::new();
    let mut due: Vec<Order> = Vec::new();
    if has_empty_parts && rules == Rules::Current {
        due.push(Order { is_all_empty: true, ..Order::default() });
    }
    due.push(Order { is_needed: true, ..Order::default() });
    for _ in 0..if rules == Rules::Current { MAX_RUNS } else { MAX_RUNS_OF_FORMAT_2 } {
        let Some(order) = due.pop() else {
            for ((name, _), made) in variants {
                let count = samples.variant_counts.entry(name).or_default();
                *count = made.len().max(*count);
            }
            return Some(samples);
        };
        let mut run = Run::new(rules, &order, &refusals);
        let made = make(&mut run);
        let Run { met, retry, undeclared, variants: own_variants, .. } = run;
        match (made, retry.filter(|place| !seen.contains(place))) {
            (Ok(sample), _) => {
                samples.values.extend(sample);
                samples.undeclared.extend(undeclared);
                for (name, rust_name, variant) in own_variants {
                    variants.entry((name, rust_name)).or_default().insert(variant);
                }
                for (place, count, is_needed) in met {
                    if (is_needed || has_empty_parts) && seen.insert(place.clone()) {
                        due.extend((1..count).map(|choice| order.with(&place, choice, is_needed)));
                    }
                }
            }
            (Err(_), Some(place)) => {
                *refusals.entry(place).or_default() += 1;
                due.push(order);
            }
            (Err(_), None) if order.is_needed => return None,
            (Err(_), None) => {}
        }
    }
    None
}

impl Order {
    #[inline]
    fn with(&self, place: &str, choice: usize, is_needed: bool) -> Self {
        let mut choices = self.choices.clone();
        choices.insert(place.to_owned(), choice);
        Self { choices, is_needed, is_all_empty: false }
    }
}

impl<'a> Run<'a> {
    #[inline]
    fn new(rules: Rules, order: &'a Order, refusals: &'a Choices) -> Self {
        Self {
            rules,
            order,
            refusals,
            path: Vec::new(),
            serde_names: Vec::new(),
            types: Vec::new(),
            met: Vec::new(),
            retry: None,
            undeclared: Vec::new(),
            variants: Vec::new(),
        }
    }

    pub(crate) fn make<T: Deserialize<'static>>(&mut self) -> Result<T, Error> {
        self.fill(std::marker::PhantomData::<T>)
    }

    fn fill<S: DeserializeSeed<'static>>(&mut self, seed: S) -> Result<S::Value, Error> {
        self.types.push(type_name::<S::Value>().trim_start_matches('&'));
        seed.deserialize(&mut *self).inspect(|_| _ = self.types.pop())
    }

    #[inline]
    fn choose(&mut self, count: usize, is_needed: bool) -> usize {
        let place = self.path.join("\0");
        let choice = self.order.choices.get(&place).copied().unwrap_or(0);
        self.met.push((place, count, is_needed));
        self.retry = None;
        choice
    }

    #[inline]
    fn is_full(&mut self) -> bool {
        self.choose(2, false) == 0 && !self.order.is_all_empty
    }

    /// The number of the first of `count` offers that this place has not refused.
    #[inline]
    fn offer(&mut self, count: usize) -> usize {
        let place = self.path.join("\0");
        let at = self.refusals.get(&place).copied().unwrap_or(0);
        self.retry = (at + 1 < count).then_some(place);
        at.min(count - 1)
    }

    #[inline]
    fn text(&mut self) -> &'static str {
        if self.choose(2, false) > 0 {
            return "";
        }
        match self.offer(TEXTS.len()) {
            // A type that takes only a text of some form would refuse an empty one.
            0 if self.order.is_all_empty => "",
            at => TEXTS[at].0,
        }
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
        if self.serde_names.iter().filter(|outer| **outer == name).count() > 1 {
            return Err(self.endless());
        }
        self.serde_names.push(name);
        work(self).inspect(|_| _ = self.serde_names.pop())
    }

    #[inline]
    fn endless(&mut self) -> Error {
        self.retry = None;
        Error::custom("it contains itself")
    }
}
