//! The parameters that only some lists take: the sort, its order, a page number and an offset.
//!
//! In any other list those names belong to the filter. A request is read before its handler is known, so one that
//! has such a name keeps what it was read from. Its filter is read again if the handler divides the names otherwise.

use super::{
    asked::Reading,
    parse::{ReadFilter, take},
    spec::{Order, Spec},
};
use crate::{
    input::{Fault, query::Pair},
    page::PageStyle,
};

/// A set of these parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Params(u8);

impl Params {
    const NONE: Self = Self(0);
    pub(super) const SORT: Self = Self(1);
    pub(super) const ORDER: Self = Self(2);
    pub(super) const PAGE: Self = Self(4);
    pub(super) const OFFSET: Self = Self(8);

    /// Those that a list takes, if it has several sorts, a reversible one, and a `max_offset`.
    #[inline]
    fn taken_with(has_sorts: bool, reverses: bool, has_numbers: bool) -> Self {
        let numbers = Self::PAGE.0 | Self::OFFSET.0;
        let all = [(has_sorts, Self::SORT.0), (reverses, Self::ORDER.0), (has_numbers, numbers)];
        Self(all.into_iter().filter(|(is_taken, _)| *is_taken).map(|(_, bits)| bits).sum())
    }

    #[inline]
    pub(super) fn taken_by(spec: &Spec) -> Self {
        let sorts = if let Order::Chosen(sorts) = spec.order { sorts } else { &[] };
        let reverses = sorts.iter().any(|sort| sort.reversed.is_some());
        Self::taken_with(!sorts.is_empty(), reverses, spec.max_offset.is_some())
    }

    /// Each of these that the style has a name for, with that name.
    #[inline]
    fn named(self, style: &PageStyle) -> impl Iterator<Item = (Self, &'static str)> + use<> {
        let names = [Some(style.sort), style.order, style.page, style.offset];
        let all = [Self::SORT, Self::ORDER, Self::PAGE, Self::OFFSET].into_iter().zip(names);
        all.filter_map(move |(param, name)| Some((param, name.filter(|_| self.0 & param.0 != 0)?)))
    }

    /// Those that a request has.
    #[inline]
    fn among(style: &PageStyle, query: &[Pair], body: &[Pair]) -> Self {
        let is_given = |name: &str| query.iter().chain(body).any(|pair| pair.0 == name);
        let given = Self(u8::MAX).named(style).filter(|(_, name)| is_given(name));
        Self(given.map(|(param, _)| param.0).sum())
    }
}

/// Gives the names of a filter's fields, if it is a plain struct.
type Fields = fn() -> Option<&'static [&'static str]>;

/// What a request with such a parameter was read from.
#[derive(Clone, Debug)]
pub(super) struct SharedParams<Filter> {
    query: Vec<Pair>,
    body: Vec<Pair>,
    read: ReadFilter<Filter>,
    fields: Fields,
    given: Params,
    /// Those that the filter was last read without.
    taken: Params,
}

impl<Filter> SharedParams<Filter> {
    /// Reads the filter in the first way that works for some kind of list.
    pub(super) fn read(
        style: &PageStyle,
        query: Vec<Pair>,
        body: Vec<Pair>,
        read: ReadFilter<Filter>,
        fields: Fields,
    ) -> Result<(Reading<Filter>, Option<Box<Self>>), Fault> {
        let given = Params::among(style, &query, &body);
        if given == Params::NONE {
            return Ok((read(query, body)?, None));
        }
        let mut shared = Box::new(Self { query, body, read, fields, given, taken: Params::NONE });
        let mut fault = match shared.read_without(style, Params::NONE) {
            Ok(reading) => return Ok((reading, Some(shared))),
            Err(fault) => fault,
        };
        let is_shared = |fault: &Fault| {
            given.named(style).any(|(_, name)| fault.place.as_deref() == Some(name))
        };
        let mut tried: Vec<Params> = vec![Params::NONE];
        for has_numbers in [false, true] {
            for (has_sorts, reverses) in [(false, false), (true, false), (true, true)] {
                let taken =
                    Params(Params::taken_with(has_sorts, reverses, has_numbers).0 & given.0);
                if tried.contains(&taken) {
                    continue;
                }
                tried.push(taken);
                match shared.read_without(style, taken) {
                    Ok(reading) => return Ok((reading, Some(shared))),
                    // A fault in another parameter is one for every kind of list.
                    Err(other) if is_shared(&fault) && !is_shared(&other) => fault = other,
                    Err(_) => {}
                }
            }
        }
        Err(fault)
    }

    /// The filter of a list that takes these parameters, unless the last reading was that.
    pub(super) fn read_again(
        &mut self,
        style: &PageStyle,
        taken: Params,
    ) -> Result<Option<Reading<Filter>>, Fault> {
        let taken = Params(taken.0 & self.given.0);
        (taken != self.taken).then(|| self.read_without(style, taken)).transpose()
    }

    fn read_without(&mut self, style: &PageStyle, taken: Params) -> Result<Reading<Filter>, Fault> {
        let rest = |pairs: &[Pair]| -> Vec<Pair> {
            let is_taken = |pair: &Pair| taken.named(style).any(|(_, name)| pair.0 == name);
            pairs.iter().filter(|pair| !is_taken(pair)).cloned().collect()
        };
        let reading = (self.read)(rest(&self.query), rest(&self.body))?;
        self.taken = taken;
        Ok(reading)
    }

    /// The name of a page number, an offset or an order that the list has taken, though its filter has such a field.
    pub(super) fn hidden_field(&self, style: &PageStyle) -> Option<&'static str> {
        let mut names = Params(self.taken.0 & !Params::SORT.0).named(style).map(|(_, name)| name);
        names.find(|name| (self.fields)().is_some_and(|fields| fields.contains(name)))
    }

    /// The name and the values of one parameter, if the list takes it. The query's override the body's.
    pub(super) fn values(
        &self,
        style: &PageStyle,
        param: Params,
        reads_body: bool,
    ) -> Option<(&'static str, Vec<String>)> {
        let (_, name) = Params(param.0 & self.taken.0).named(style).next()?;
        let values_in = |pairs: &[Pair], is_json: bool| {
            let mut own: Vec<Pair> = pairs.iter().filter(|pair| pair.0 == name).cloned().collect();
            let values: Vec<String> = take(&mut own, name, is_json).collect();
            (!values.is_empty()).then_some((name, values))
        };
        values_in(&self.query, false).or_else(|| values_in(&self.body, true).filter(|_| reads_body))
    }
}
