//! A request that a program makes from its own parameters, and that has no URL.

use std::sync::Arc;

use serde::Serialize;

use super::{
    asked::{Asked, Built, Leftovers},
    parse::invalid,
};
use crate::{
    error::BuiltinError,
    input::query::Pair,
    json,
    page::{
        PageKey, PageRequest, PageStyle, Watch,
        cursor::{
            key,
            refusal::{MAX_CHARS, Refusal},
        },
        response::link::Target,
    },
};

/// Makes a [`PageRequest`] that has no URL. [`PageRequest::builder`] gives one, and has an example.
///
/// Each setting takes an `Option`, so that an optional parameter of your API can be passed as it is. A later call
/// replaces what an earlier call of the same method has set.
#[derive(Clone, Debug)]
#[must_use]
pub struct PageRequestBuilder<Key, Filter = ()> {
    settings: Settings<Key>,
    filter: Filter,
    /// The members of the filter, or else why it failed to serialize.
    members: Result<Vec<Pair>, String>,
}

/// All but the filter.
#[derive(Clone, Debug)]
struct Settings<Key> {
    name: String,
    limit: Option<usize>,
    after: Option<Key>,
    before: Option<Key>,
    cursor: Option<String>,
    is_backward: bool,
    offset: Option<usize>,
    sort: Option<String>,
    terms: Option<PageTerms>,
    /// It is `Some(None)` for the anonymous caller.
    #[cfg(feature = "seal")]
    caller: Option<Option<String>>,
}

/// What a contract says of its pages.
#[derive(Clone, Debug, Default)]
pub(crate) struct PageTerms {
    pub(crate) style: PageStyle,
    #[cfg(feature = "seal")]
    pub(crate) keys: Option<Arc<crate::page::CursorKeys>>,
}

impl<Key> PageRequest<Key> {
    /// Begins a request that has no URL: for gRPC, GraphQL, a job, or an API that has its own parameters.
    ///
    /// `name` is any text that tells this list from your others. A cursor is bound to it, as that of an HTTP
    /// request is bound to its path. So include whatever selects the rows and is not in the
    /// [filter](PageRequestBuilder::filter), as in `projects/7/tasks`.
    ///
    /// ```
    /// use api_envelope::{PageRequest, paginated};
    ///
    /// #[paginated(sort(0 = asc))]
    /// fn numbers(page: PageRequest<u32>) -> Vec<(u32,)> {
    ///     (page.after().map_or(1, |last| last + 1)..9).take(page.fetch_limit()).map(|n| (n,)).collect()
    /// }
    ///
    /// let first = numbers(PageRequest::builder("numbers").limit(Some(2)).build()?)?;
    /// let second = numbers(PageRequest::builder("numbers").limit(Some(2)).cursor(first.next_cursor()).build()?)?;
    /// assert_eq!(second.items(), [(3,), (4,)]);
    ///
    /// let by_key = numbers(PageRequest::builder("numbers").after(Some(6)).build()?)?;
    /// assert_eq!(by_key.items(), [(7,), (8,)]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn builder(name: &str) -> PageRequestBuilder<Key> {
        let settings = Settings {
            name: name.to_owned(),
            limit: None,
            after: None,
            before: None,
            cursor: None,
            is_backward: false,
            offset: None,
            sort: None,
            terms: None,
            #[cfg(feature = "seal")]
            caller: None,
        };
        PageRequestBuilder { settings, filter: (), members: Ok(Vec::new()) }
    }
}

impl<Key, Filter> PageRequestBuilder<Key, Filter> {
    /// How many items the page holds at most. `None` asks for the list's default, and a number above the list's
    /// maximum is lowered to that. Zero is refused.
    pub fn limit(mut self, limit: Option<usize>) -> Self {
        self.settings.limit = limit;
        self
    }

    /// Begins the page after the item that has this key. Such an item need not exist.
    ///
    /// The key must be exactly what the sort columns hold. If an item shows a rounded value, use a cursor.
    pub fn after(mut self, key: Option<Key>) -> Self {
        self.settings.after = key;
        self
    }

    /// Ends the page before the item that has this key. The list must be `backward`.
    pub fn before(mut self, key: Option<Key>) -> Self {
        self.settings.before = key;
        self
    }

    /// Continues from a cursor that this list has issued. An empty text counts as none.
    pub fn cursor(mut self, cursor: Option<&str>) -> Self {
        self.settings.cursor = cursor.filter(|text| !text.is_empty()).map(str::to_owned);
        self
    }

    /// With `true`, asks for the items before the cursor. If there is no cursor, it asks for the last items of the
    /// list. The list must be `backward`. A page's `prev_cursor` leads backward without this.
    pub fn backward(mut self, is_backward: bool) -> Self {
        self.settings.is_backward = is_backward;
        self
    }

    /// Skips this many rows from the start of the list, which must have `max_offset`. Zero counts as none where
    /// the request has a key or a cursor, or where the list has no `max_offset`.
    pub fn offset(mut self, rows: Option<usize>) -> Self {
        self.settings.offset = rows;
        self
    }

    /// Chooses a sort of a list that has `sort_by`, by its name or, in reverse, by `-name`. An empty text counts
    /// as none. With none, the sort is that of the key if there is one, and otherwise the list's default.
    pub fn sort<'a>(mut self, name: impl Into<Option<&'a str>>) -> Self {
        self.settings.sort = name.into().filter(|name| !name.is_empty()).map(str::to_owned);
        self
    }

    /// Gives the value of [`PageRequest::filter`]. A cursor is bound to its JSON, apart from the members that are
    /// null or that the list names in `ignore`.
    ///
    /// The order of a map does not matter, but that of a sequence does. So use a `BTreeSet` in place of a `HashSet`,
    /// whose order changes from one request to the next.
    pub fn filter<New: Serialize>(self, filter: New) -> PageRequestBuilder<Key, New> {
        let members = serde_json::to_string(&filter).map(members).map_err(|why| why.to_string());
        PageRequestBuilder { settings: self.settings, filter, members }
    }

    /// Binds sealed cursors to this caller. `None` is the anonymous caller.
    ///
    /// The function of [`CursorKeys::caller`](crate::CursorKeys::caller) reads an HTTP request, and there is none
    /// here. So if the keys have such a function, [`build`](Self::build) fails without this call.
    #[cfg(feature = "seal")]
    pub fn caller(mut self, caller: Option<&str>) -> Self {
        self.settings.caller = Some(caller.map(str::to_owned));
        self
    }

    pub(crate) fn terms(mut self, terms: PageTerms) -> Self {
        self.settings.terms = Some(terms);
        self
    }

    /// `current` gives the terms of a builder that has been given none.
    pub(crate) fn build_or(
        self,
        current: fn() -> PageTerms,
    ) -> Result<PageRequest<Key, Filter>, BuiltinError>
    where
        Key: PageKey,
    {
        let Self { mut settings, filter, members } = self;
        let terms = settings.terms.take().unwrap_or_else(current);
        let style = settings.style(terms.style);
        settings.check(&style)?;
        let members = members.map_err(|why| {
            BuiltinError::internal(format!("the filter of a page failed to serialize: {why}"))
        })?;

        #[cfg(feature = "seal")]
        let seal = (terms.keys)
            .map(|keys| crate::page::Seal::of_caller(keys, settings.caller))
            .transpose()?;
        let Settings { name, limit, after, before, cursor, is_backward, offset, sort, .. } =
            settings;
        let target = Target {
            style,
            path: name,
            has_url: false,
            filter: members,
            meaning: None,
            sort: None,
            order: None,
            limit: None,
            sends_link: false,
            #[cfg(feature = "seal")]
            seal,
        };
        let is_before = is_backward || before.is_some();
        Ok(PageRequest {
            target: Arc::new(target),
            asked: Asked::new(limit, cursor, is_before),
            filter,
            leftovers: Leftovers { unknown: Box::new([]), foreign_params: Box::new([]) },
            shared: None,
            built: Some(Box::new(Built { key: after.or(before), sort, offset })),
            checked: None,
            watch: Watch::Caller,
        })
    }
}

impl<Key: PageKey> Settings<Key> {
    /// The contract's style, as it applies to this request.
    fn style(&self, style: PageStyle) -> PageStyle {
        let offset = self.offset.map(|_| style.offset.unwrap_or("offset"));
        // Without a parameter for the order, a reversed sort is called `-name`.
        PageStyle { order: None, offset: offset.or(style.offset), ..style }
    }

    fn check(&self, style: &PageStyle) -> Result<(), BuiltinError> {
        if self.limit == Some(0) {
            return Err(invalid(style.limit, "must be a whole number of 1 or more"));
        }
        let places = [
            (self.after.is_some(), "after"),
            (self.before.is_some(), "before"),
            (self.cursor.is_some(), style.cursor),
            (self.offset > Some(0), style.offset.unwrap_or_default()),
        ];
        let mut given = places.into_iter().filter_map(|(is_given, name)| is_given.then_some(name));
        let Some(first) = given.next() else { return Ok(()) };
        if let Some(second) = given.next() {
            return Err(invalid(second, format_args!("cannot be given with `{first}`")));
        }
        if self.is_backward && self.before.is_none() && self.cursor.is_none() {
            return Err(invalid(first, "cannot be given in a request that walks backward"));
        }
        if self.cursor.as_ref().is_some_and(|cursor| cursor.contains('\0')) {
            return Err(Refusal::Foreign.of(first));
        }
        self.after.iter().chain(&self.before).try_for_each(|key| check_key(key, first))
    }
}

/// A key comes from a client, so it has the limits of a token. PostgreSQL would fail on a NUL in a text.
fn check_key<Key: PageKey>(key: &Key, param: &'static str) -> Result<(), BuiltinError> {
    let mut bytes: Vec<u8> = Vec::new();
    key::write(key, &mut bytes).map_err(|why| {
        BuiltinError::internal(format!("the key of a page failed to serialize: {why}"))
    })?;
    if bytes.len() > MAX_CHARS {
        return Err(invalid(param, format_args!("is longer than {MAX_CHARS} bytes")));
    }
    let json = serde_json::to_string(key).unwrap_or_default();
    if json.replace(r"\\", "").contains(r"\u0000") {
        return Err(invalid(param, "cannot hold the character NUL"));
    }
    Ok(())
}

/// The members of a filter's JSON. Any other value than an object counts as one member with no name.
#[inline]
fn members(json: String) -> Vec<Pair> {
    let all: Vec<Pair> = match json::members(json.as_bytes()) {
        Some(all) => all.into_iter().map(|(name, value)| (name, value.get().to_owned())).collect(),
        None => vec![(String::new(), json)],
    };
    // Only an object can have two spellings here, and to respell an integer of 128 bits would round it.
    let sorted = |json: String| if json.contains('{') { json::canonical(json) } else { json };
    let given = all.into_iter().filter(|(_, json)| json != "null");
    given.map(|(name, json)| (name, sorted(json))).collect()
}
