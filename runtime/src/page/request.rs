use std::str::FromStr;

use serde_core::de::DeserializeOwned;

use super::{
    PageKey, Watch, alarm,
    cursor::{self, Codec, Position},
    fetched::Fetches,
    finish::Plan,
    link::Target,
    spec::Spec,
    strays::{self, Sign},
};
use crate::{
    error::{Builtin, BuiltinError},
    input::{
        Fault,
        fields::Fields,
        number,
        query::{self, Pair},
    },
};

/// How many parameters a filter with `deny_unknown_fields` can be spared by `ignore`.
const MAX_UNKNOWN: usize = 16;
/// How many parameters are tested for being another way to page. Each test reads the filter again.
const MAX_STRAYS: usize = 16;

/// The request for one page: the parameter of a [`#[paginated]`](macro@crate::paginated) function.
///
/// `Key` is the type of the sort field, or a tuple of them. `Filter` is read from the query
/// without `limit` and `cursor`. It is an extractor, and parses from a path and query in a test:
///
/// ```
/// use api_envelope::{PageRequest, paginated};
///
/// struct App {
///     id: u32,
/// }
///
/// #[paginated]
/// fn list_apps(page: PageRequest<u32>) -> Vec<App> {
///     let below = page.after().copied().unwrap_or(6);
///     (1..below).rev().take(page.fetch_limit()).map(|id| App { id }).collect()
/// }
///
/// let first = list_apps("/apps?limit=3".parse()?)?;
/// let cursor = first.next_cursor().unwrap();
/// let second = list_apps(format!("/apps?limit=3&cursor={cursor}").parse()?)?;
/// assert_eq!((second.items().len(), second.next_cursor()), (2, None));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct PageRequest<Key, Filter = ()> {
    pub(super) target: Target,
    cursor: Option<String>,
    filter: Filter,
    /// Parameters that the filter refused as unknown. Only the handler knows which it ignores.
    unknown: Vec<Fault>,
    /// The places in the query of parameters that the filter has no use for, and that may ask for a
    /// later page.
    strays: Vec<(usize, Sign)>,
    /// Set by `#[paginated]`, which knows the sort and the limits.
    pub(super) checked: Option<Checked<Key>>,
    pub(crate) watch: Watch,
}

#[derive(Clone, Debug)]
pub(super) struct Checked<Key> {
    pub(super) spec: &'static Spec,
    pub(super) limit: usize,
    pub(super) position: Position<Key>,
    pub(super) fetches: Fetches<Key>,
}

impl<Key, Filter> PageRequest<Key, Filter> {
    /// The key that the page begins after, in the direction of travel. `None` on the first page.
    ///
    /// `page.fetch` can know the position more exactly, and does not need it.
    pub fn after(&self) -> Option<&Key> {
        self.checked()?.position.key.as_ref()
    }

    /// The query without `limit` and `cursor`.
    pub fn filter(&self) -> &Filter {
        &self.filter
    }

    /// How many items to return at most. It is one more than the page holds: the extra item shows
    /// that there is a next page, and is dropped.
    ///
    /// # Panics
    ///
    /// In an HTTP handler that lacks `#[paginated]` and is under no layer. A layer answers 500.
    pub fn fetch_limit(&self) -> usize {
        self.checked().map_or_else(|| self.watch.no_limit(), |checked| checked.limit + 1)
    }

    /// Whether the request follows a `prev_cursor`, which only a `backward` handler issues.
    ///
    /// If so, walk the sort in reverse from [`after`](Self::after), and return the items in the
    /// order that you meet them. The page turns them around.
    pub fn is_backward(&self) -> bool {
        self.checked().is_some_and(|checked| checked.position.backward)
    }

    #[cfg(feature = "seal")]
    pub(crate) fn seal(
        &mut self,
        keys: Option<std::sync::Arc<super::CursorKeys>>,
        request: &http::request::Parts,
    ) {
        self.target.seal = keys.map(|keys| super::Seal::new(keys, request));
    }

    /// The sort, the position's stored values if it has any, and where to record a fetch.
    #[cfg(any(feature = "mysql", feature = "postgres", feature = "sqlite"))]
    #[allow(clippy::type_complexity)]
    pub(crate) fn for_fetch(
        &self,
    ) -> Result<(&'static [super::SortField], &[super::stored::Stored], &Fetches<Key>), BuiltinError>
    {
        let checked = self.require_checked()?;
        Ok((checked.spec.sort, &checked.position.stored, &checked.fetches))
    }

    pub(super) fn require_checked(&self) -> Result<&Checked<Key>, BuiltinError> {
        self.checked.as_ref().ok_or_else(|| BuiltinError::internal(alarm::CAUSE))
    }

    fn checked(&self) -> Option<&Checked<Key>> {
        if self.checked.is_none() {
            self.watch.raise(&self.target.path);
        }
        self.checked.as_ref()
    }
}

impl<Key, Filter: DeserializeOwned> PageRequest<Key, Filter> {
    pub(crate) fn from_query(path: &str, query: &str) -> Result<Self, BuiltinError> {
        let pairs = query::pairs(query).map_err(|fault| match fault.place.as_deref() {
            Some("cursor") => cursor::foreign(),
            _ => fault.into(),
        })?;
        Self::from_pairs(path, pairs)
    }

    pub(crate) fn from_pairs(path: &str, mut pairs: Vec<Pair>) -> Result<Self, BuiltinError> {
        let limit = take(&mut pairs, "limit", parse_limit, || {
            invalid_limit("`limit` is given more than once, with different values.")
        })?;
        let cursor = take(&mut pairs, "cursor", Ok, || cursor::refusal("is given more than once"))?;
        let mut fields = Fields::new(&pairs);
        let (filter, unknown) = read_filter(&mut fields)?;
        let meaning = fields.meaning();
        let signs = pairs
            .iter()
            .enumerate()
            .filter_map(|(at, pair)| Some((at, strays::sign(&pair.0, &pair.1)?)));
        let strays = signs
            .take(MAX_STRAYS)
            .filter(|(at, _)| !fields.is_used_by::<Filter>(&pairs[*at].0))
            .collect();
        let target = Target {
            path: path.to_owned(),
            filter: pairs,
            meaning,
            limit,
            #[cfg(feature = "seal")]
            seal: None,
        };
        Ok(Self { target, cursor, filter, unknown, strays, checked: None, watch: Watch::Caller })
    }
}

impl<Key: PageKey, Filter> PageRequest<Key, Filter> {
    /// Checks the request against a handler's spec, and fixes the position and the limit.
    pub(super) fn begin(&mut self, spec: &'static Spec) -> Result<Plan<Key>, BuiltinError> {
        self.watch.clear();
        self.refuse_strays(spec)?;
        let ignored =
            |fault: &&Fault| spec.ignore.iter().any(|name| fault.place.as_deref() == Some(name));
        if let Some(fault) = self.unknown.iter().find(|fault| !ignored(fault)) {
            return Err(fault.clone().into());
        }
        let codec = Codec::new(&self.target, spec);
        let position = match &self.cursor {
            Some(cursor) => codec.read(cursor).or_else(|refusal| {
                // A cursor of format 1 can be bound to the filter as it was spelled.
                let spelled = Target { meaning: None, ..self.target.clone() };
                Codec::new(&spelled, spec).read(cursor).map_err(|_| refusal)
            })?,
            None => Position::at(None),
        };
        let fits_sort = position.stored.is_empty() || position.stored.len() == spec.sort.len();
        if position.backward && !spec.backward || !fits_sort {
            return Err(cursor::foreign());
        }
        let mut target = self.target.clone();
        target.limit = target.limit.map(|limit| limit.min(spec.max_limit));
        let limit = target.limit.unwrap_or(spec.default_limit);
        let checked = Checked { spec, limit, position, fetches: Fetches::new() };
        self.checked = Some(checked.clone());
        Ok(Plan::new(checked, codec, target))
    }

    fn refuse_strays(&self, spec: &Spec) -> Result<(), BuiltinError> {
        for &(at, sign) in &self.strays {
            let (name, value) = &self.target.filter[at];
            // On the first page, the client may have left the parameter out, or sent it empty.
            let opens = |first_value: Option<&str>| {
                let mut first = self.target.clone();
                let bound = first.meaning.as_mut().unwrap_or(&mut first.filter);
                bound.retain(|pair| pair.0 != *name);
                bound.extend(first_value.map(|value| (name.clone(), value.to_owned())));
                Codec::new(&first, spec).read::<Key>(value).is_ok()
            };
            if !spec.ignore.contains(&name.as_str())
                && (sign == Sign::Plain || opens(None) || opens(Some("")))
            {
                return Err(strays::refusal(name));
            }
        }
        Ok(())
    }
}

impl<Key, Filter: DeserializeOwned> FromStr for PageRequest<Key, Filter> {
    type Err = BuiltinError;

    /// Reads a path and query, such as `/apps?limit=2`.
    fn from_str(target: &str) -> Result<Self, BuiltinError> {
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        Self::from_query(path, query)
    }
}

/// Removes a parameter and returns its value. An empty value counts as none.
fn take<T: PartialEq>(
    pairs: &mut Vec<Pair>,
    name: &str,
    parse: impl Fn(String) -> Result<T, BuiltinError>,
    repeated: impl FnOnce() -> BuiltinError,
) -> Result<Option<T>, BuiltinError> {
    let mut found: Option<T> = None;
    for (_, text) in pairs.extract_if(.., |pair| pair.0 == name).filter(|pair| !pair.1.is_empty()) {
        let value = parse(text)?;
        if found.as_ref().is_some_and(|earlier| *earlier != value) {
            return Err(repeated());
        }
        found = Some(value);
    }
    Ok(found)
}

fn parse_limit(text: String) -> Result<usize, BuiltinError> {
    // Digits fail to parse only by being too many.
    let number =
        text.bytes().all(|byte| byte.is_ascii_digit()).then(|| text.parse().unwrap_or(usize::MAX));
    number
        .or_else(|| number::whole(&text)?.try_into().ok())
        .filter(|limit| *limit > 0)
        .ok_or_else(|| invalid_limit("`limit` must be a whole number of 1 or more."))
}

fn invalid_limit(message: &'static str) -> BuiltinError {
    BuiltinError::new(Builtin::InvalidInput).because(message).with_param("limit")
}

fn read_filter<Filter: DeserializeOwned>(
    fields: &mut Fields<'_>,
) -> Result<(Filter, Vec<Fault>), BuiltinError> {
    let mut unknown: Vec<Fault> = Vec::new();
    let filter = loop {
        let fault = match fields.read() {
            Ok(filter) => break filter,
            Err(fault) => fault,
        };
        let spared = fault.kind == Builtin::UnknownField
            && unknown.len() < MAX_UNKNOWN
            && fault.place.as_deref().is_some_and(|name| fields.remove(name));
        unknown.push(fault);
        if !spared {
            // A misspelt name explains the missing field that follows from it.
            return Err(unknown.swap_remove(0).into());
        }
    };
    Ok((filter, unknown))
}
