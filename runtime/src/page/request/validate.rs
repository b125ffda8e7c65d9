//! Checks a request against its handler, before the body runs.

use std::{mem, sync::Arc};

use super::{
    asked::{AlternateReading, Reading},
    checked::Checked,
    foreign_params::{self, Sign},
    parse::{self, invalid},
    spec::{Hooks, NamedSort, Order, SortField, Spec},
};
use crate::{
    error::BuiltinError,
    input::Fault,
    page::{
        PageKey, PageRequest,
        cursor::{self, Codec, Position, refusal::Refusal},
        response::{finish::Plan, link::Target},
        source::record::Record,
    },
};

impl<Key: PageKey, Filter> PageRequest<Key, Filter> {
    /// Fixes the sort, the position and the limit.
    pub(crate) fn begin(
        &mut self,
        spec: &'static Spec,
        hooks: Hooks<Key>,
    ) -> Result<Plan<Key>, BuiltinError> {
        self.watch.clear();
        let (choice, sort): (usize, &'static [SortField]) = match (spec.order, &self.alternate) {
            (Order::Chosen(sorts), _) => {
                self.choose(sorts).map(|choice| (choice, sorts[choice].fields))?
            }
            (_, AlternateReading::Unsorted(fault)) => return Err(Fault::clone(fault).into()),
            (Order::Fixed(sort), _) => (0, sort),
            (Order::Opaque, _) => (0, &[]),
        };
        self.refuse_leftovers(spec, sort)?;

        let (style, is_before) = (&self.target.style, self.asked.is_before);
        if is_before && !spec.backward {
            let what =
                format!("is not taken by this list, which only goes on by `{}`", style.cursor);
            return Err(invalid(style.param_of(true), what));
        }
        let codec = Codec::new(&self.target, spec.ignore, sort);
        let fits = |position: &Position<Key>| {
            (position.stored.is_empty() || position.stored.len() == sort.len())
                && (spec.backward || !position.backward)
                && position
                    .key
                    .iter()
                    .zip(hooks.choice_of)
                    .all(|(key, choice_of)| choice_of(key) == choice)
        };
        let mut position = self
            .position(&codec, spec, sort, hooks)
            .and_then(|position| Some(position).filter(fits).ok_or(Refusal::Foreign))
            .map_err(|refusal| refusal.of(style.param_of(is_before)))?;
        position.backward |= is_before;

        let limit = self.asked.limit.unwrap_or(spec.default_limit);
        if limit > spec.max_limit && style.refuses_over_max {
            return Err(invalid(style.limit, format_args!("must be at most {}", spec.max_limit)));
        }
        let limit = limit.min(spec.max_limit);
        if self.target.limit.is_some_and(|shown| shown != limit) {
            Arc::make_mut(&mut self.target).limit = Some(limit);
        }
        let (record, state) = (Arc::new(Record::new()), hooks.state);
        let checked = Checked { spec, choice, sort, limit, position, record, state };
        self.checked = Some(checked.clone());
        Ok(Plan::new(checked, codec, self.target.clone(), hooks, is_before))
    }

    /// Takes the sort's parameter from the filter, and gives the number of the sort that it names.
    fn choose(&mut self, sorts: &'static [NamedSort]) -> Result<usize, BuiltinError> {
        if let AlternateReading::Sorted(reading) =
            mem::replace(&mut self.alternate, AlternateReading::None)
        {
            let Reading { filter, leftovers, query, meaning } = (*reading)?;
            (self.filter, self.leftovers) = (filter, leftovers);
            let target = Arc::make_mut(&mut self.target);
            (target.filter, target.meaning) = (query, meaning);
        }
        let (param, Some(name)) = (self.target.style.sort, self.asked.sorts.first()) else {
            return Ok(0);
        };
        if self.asked.sorts.iter().any(|other| other != name) {
            return Err(invalid(param, parse::REPEATED));
        }
        let choice = sorts.iter().position(|sort| sort.name == name).ok_or_else(|| {
            let names: Vec<String> = sorts.iter().map(|sort| format!("`{}`", sort.name)).collect();
            invalid(param, format_args!("must be one of {}", names.join(", ")))
        })?;
        Arc::make_mut(&mut self.target).sort = Some(sorts[choice].name);
        Ok(choice)
    }

    fn position(
        &self,
        codec: &Codec,
        spec: &Spec,
        sort: &[SortField],
        hooks: Hooks<Key>,
    ) -> Result<Position<Key>, Refusal> {
        let Some(text) = &self.asked.cursor else { return Ok(Position::at(None)) };
        codec.read(text).or_else(|refusal| {
            // A cursor of format 1 can be bound to the query as it was spelled.
            let spelled = || {
                let target = Target { meaning: None, ..Target::clone(&self.target) };
                Codec::new(&target, spec.ignore, sort)
                    .read(text)
                    .ok()
                    .filter(|_| !self.asked.has_body)
            };
            let token = || {
                let read = hooks.read_cursor.filter(|_| cursor::may_be_token::<Key>(text))?;
                Some(Position::at(Some(read(text)?)))
            };
            spelled().or_else(token).ok_or(refusal)
        })
    }

    fn refuse_leftovers(&self, spec: &Spec, sort: &[SortField]) -> Result<(), BuiltinError> {
        for ((name, value), sign) in &self.leftovers.foreign_params {
            // On the first page, the client may have left the parameter out, or sent it empty.
            let opens = |first_value: Option<&str>| {
                let mut first = Target::clone(&self.target);
                let bound = first.meaning.as_mut().unwrap_or(&mut first.filter);
                bound.retain(|pair| pair.0 != *name);
                bound.extend(first_value.map(|value| (name.clone(), value.to_owned())));
                Codec::new(&first, spec.ignore, sort).read::<Key>(value).is_ok()
            };
            if !spec.ignore.contains(&name.as_str())
                && (*sign == Sign::Plain || [None, Some(""), Some("\"\"")].into_iter().any(opens))
            {
                return Err(foreign_params::refusal(name, &self.target.style));
            }
        }
        let is_ignored =
            |fault: &&Fault| spec.ignore.iter().any(|name| fault.place.as_deref() == Some(name));
        self.leftovers
            .unknown
            .iter()
            .find(|fault| !is_ignored(fault))
            .map_or(Ok(()), |fault| Err(fault.clone().into()))
    }
}
