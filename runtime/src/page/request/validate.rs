//! Checks a request against its handler, before the body runs.

use std::sync::Arc;

use super::{
    asked::Reading,
    checked::Checked,
    choose_sort::{self, Given},
    foreign_params::{self, Sign},
    offset::Numbers,
    parse::invalid,
    shared_params::Params,
    spec::{Hooks, NamedSort, Order, SortField, Spec},
    state::ListState,
};
use crate::{
    error::{Builtin, BuiltinError},
    input::Fault,
    page::{
        PageKey, PageRequest,
        cursor::{self, Codec, Position, refusal::Refusal},
        response::{finish::Plan, link::Target},
        source::record::Record,
    },
};

const NO_NAME_FOR_NUMBERS: &str = "the list has `max_offset`, but the page style names no parameter for \
    it, so a request for a later page was refused. Give `Contract::pages` a style with \
    `page_param(\"page\")` or `offset_param(\"offset\")`";

impl<Key: PageKey, Filter> PageRequest<Key, Filter> {
    /// Fixes the sort, the position and the limit.
    pub(crate) fn begin(
        &mut self,
        spec: &'static Spec,
        hooks: Hooks<Key>,
    ) -> Result<Plan<Key>, BuiltinError> {
        self.watch.clear();
        self.read_filter_for(spec, hooks.state)?;
        self.refuse_built_extras(spec)?;
        let (choice, is_reversed, sort): (usize, bool, &'static [SortField]) = match spec.order {
            Order::Chosen(sorts) => self.choose(sorts, hooks)?,
            Order::Fixed(sort) => (0, false, sort),
            Order::Opaque => (0, false, &[]),
        };
        self.refuse_leftovers(spec, sort, hooks.state)?;

        let (style, is_before) = (&self.target.style, self.asked.is_before);
        if is_before && !spec.backward {
            let what =
                format!("is not taken by this list, which only goes on by `{}`", style.cursor);
            return Err(invalid(style.param_of(true), what));
        }
        let limit = self.asked.limit.unwrap_or(spec.default_limit);
        let offset = self.offset_in(spec, limit.min(spec.max_limit))?;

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

        if limit > spec.max_limit && style.refuses_over_max {
            return Err(invalid(style.limit, format_args!("must be at most {}", spec.max_limit)));
        }
        let limit = limit.min(spec.max_limit);
        if self.target.limit.is_some_and(|shown| shown != limit) {
            Arc::make_mut(&mut self.target).limit = Some(limit);
        }
        let (record, state) = (Arc::new(Record::new()), hooks.state);
        let checked = Checked {
            spec,
            choice,
            is_reversed,
            sort,
            limit,
            position,
            offset,
            has_given_key: self.given_key().is_some(),
            wants_item_cursors: self.asked.wants_item_cursors,
            record,
            state,
        };
        self.checked = Some(checked.clone());
        Ok(Plan::new(checked, codec, self.target.clone(), hooks, is_before))
    }

    /// Leaves the filter with the parameters that this list does not take.
    fn read_filter_for(&mut self, spec: &Spec, state: &ListState) -> Result<(), Fault> {
        let Some(shared) = &mut self.shared else { return Ok(()) };
        if let Some(reading) = shared.read_again(&self.target.style, Params::taken_by(spec))? {
            let Reading { filter, leftovers, query, meaning } = reading;
            (self.filter, self.leftovers) = (filter, leftovers);
            let target = Arc::make_mut(&mut self.target);
            (target.filter, target.meaning) = (query, meaning);
        }
        if let Some(name) = shared.hidden_field(&self.target.style) {
            state.warn_once(spec.handler, (name, 0), &format_args!(
                "the list takes the parameter `{name}` itself, so its filter's field of that name never gets a \
                 value. Remove or rename the field, or give the parameter another name in the page style"
            ));
        }
        Ok(())
    }

    /// Refuses what a built request asks for and this list does not offer. In a URL, such a parameter can belong to
    /// the filter.
    fn refuse_built_extras(&self, spec: &Spec) -> Result<(), BuiltinError> {
        let (Some(built), style) = (&self.built, &self.target.style) else { return Ok(()) };
        if built.sort.is_some() && !matches!(spec.order, Order::Chosen(_)) {
            return Err(invalid(style.sort, "is not taken by this list, which has only one order"));
        }
        if self.asked.is_before && !spec.backward {
            let error = BuiltinError::new(Builtin::InvalidInput);
            return Err(error.because("This list cannot be read backward."));
        }
        match style.offset.filter(|_| built.offset > Some(0) && spec.max_offset.is_none()) {
            Some(param) => Err(invalid(param, "is not taken by this list, which skips no rows")),
            None => Ok(()),
        }
    }

    fn given_key(&self) -> Option<&Key> {
        self.built.as_ref()?.key.as_ref()
    }

    fn given(&self, param: Params, reads_body: bool) -> Given {
        let style = &self.target.style;
        match (&self.built, param) {
            (None, _) => self.shared.as_ref()?.values(style, param, reads_body),
            (Some(built), Params::SORT) => Some((style.sort, vec![built.sort.clone()?])),
            (Some(built), Params::OFFSET) => {
                Some((style.offset?, vec![built.offset.filter(|rows| *rows > 0)?.to_string()]))
            }
            (Some(_), _) => None,
        }
    }

    /// The number of the sort that the client chose, whether that is reversed, and its fields.
    fn choose(
        &mut self,
        sorts: &'static [NamedSort],
        hooks: Hooks<Key>,
    ) -> Result<(usize, bool, &'static [SortField]), BuiltinError> {
        let (sort, order) = (self.given(Params::SORT, true), self.given(Params::ORDER, true));
        let (style, is_named) = (&self.target.style, sort.is_some());
        let mut choice = choose_sort::choose(style, sorts, sort, order)?;
        // A key is a variant of the enum, and so says which sort it belongs to.
        if let Some((key, choice_of)) = self.given_key().zip(hooks.choice_of) {
            let own = choice_of(key);
            if is_named && own != choice.number {
                let name = sorts[own].name;
                let what = format!("must be `{name}`, which the page's position belongs to");
                return Err(invalid(style.sort, what));
            }
            choice.number = own;
        }
        let target = Arc::make_mut(&mut self.target);
        (target.sort, target.order) = (choice.sort_value, choice.order_value);
        let fields = sorts[choice.number].facing(choice.is_reversed).fields;
        Ok((choice.number, choice.is_reversed, fields))
    }

    /// See [`Checked::offset`].
    fn offset_in(&self, spec: &Spec, limit: usize) -> Result<Option<usize>, BuiltinError> {
        let style = &self.target.style;
        let Some(max_offset) = style.max_offset_of(spec) else { return Ok(None) };
        if self.asked.cursor.is_none() && (self.asked.is_before || self.given_key().is_some()) {
            return Ok(None);
        }
        let cursor = self.asked.cursor.as_ref().map(|_| style.param_of(self.asked.is_before));
        // A link's cursor takes the place of a number in the body, so that the link holds for the same body.
        let reads_body = !self.asked.is_cursor_in_query;
        let [page, offset] = [Params::PAGE, Params::OFFSET].map(|it| self.given(it, reads_body));
        Numbers { page, offset, cursor, limit, max_offset }.offset(style)
    }

    fn position(
        &self,
        codec: &Codec,
        spec: &Spec,
        sort: &[SortField],
        hooks: Hooks<Key>,
    ) -> Result<Position<Key>, Refusal> {
        let Some(text) = &self.asked.cursor else {
            return Ok(Position::at(self.given_key().cloned()));
        };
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

    fn refuse_leftovers(
        &self,
        spec: &Spec,
        sort: &[SortField],
        state: &ListState,
    ) -> Result<(), BuiltinError> {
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
                if spec.max_offset != self.target.style.max_offset_of(spec) {
                    state.warn_once(spec.handler, ("max_offset", 0), &NO_NAME_FOR_NUMBERS);
                }
                return Err(foreign_params::refusal(
                    name,
                    &self.target.style,
                    spec.max_offset.is_some(),
                ));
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
