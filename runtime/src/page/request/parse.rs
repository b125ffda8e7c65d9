//! Reads a request as far as that can be done without knowing its handler.

use std::{str::FromStr, sync::Arc};

use serde::de::DeserializeOwned;

use super::{
    asked::{Asked, Leftovers, Reading},
    foreign_params,
    shared_params::SharedParams,
};
use crate::{
    error::{Builtin, BuiltinError},
    input::{
        Fault, declared, number,
        query::{self, Pair, Query},
    },
    page::{PageRequest, PageStyle, Watch, cursor::refusal::Refusal, response::link::Target},
};

/// How many parameters a filter with `deny_unknown_fields` can be spared by `ignore`.
const MAX_UNKNOWN: usize = 16;

/// Reads a filter from a query and the members of a body, as JSON text.
pub(super) type ReadFilter<Filter> = fn(Vec<Pair>, Vec<Pair>) -> Result<Reading<Filter>, Fault>;

impl<Key, Filter: DeserializeOwned> PageRequest<Key, Filter> {
    pub(crate) fn from_query(
        style: PageStyle,
        path: &str,
        query: &str,
    ) -> Result<Self, BuiltinError> {
        Self::from_pairs(style, path, pairs(&style, query)?)
    }

    pub(crate) fn from_pairs(
        style: PageStyle,
        path: &str,
        query: Vec<Pair>,
    ) -> Result<Self, BuiltinError> {
        Self::assemble(style, path, query, None, |query, _| read_query(query))
    }

    /// Reads a path and query, such as `/apps?limit=2`.
    pub(crate) fn from_target(style: PageStyle, target: &str) -> Result<Self, BuiltinError> {
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        Self::from_query(style, path, query)
    }

    /// A limit or a sort in the query overrides the body's, so a page's `link` holds for the same body.
    pub(super) fn assemble(
        style: PageStyle,
        path: &str,
        mut query: Vec<Pair>,
        body: Option<Vec<Pair>>,
        read: ReadFilter<Filter>,
    ) -> Result<Self, BuiltinError> {
        let (has_body, mut body) = (body.is_some(), body.unwrap_or_default());
        let query_limit = count(style.limit, take(&mut query, style.limit, false), 1)?;
        let limit = query_limit.or(count(style.limit, take(&mut body, style.limit, true), 1)?);
        let is_cursor = |(name, value): &Pair| {
            !value.is_empty()
                && [false, true].into_iter().any(|backward| name == style.param_of(backward))
        };
        let is_cursor_in_query = !has_body || query.iter().any(is_cursor);
        let (cursor, is_before) = cursor(&style, &mut query, &mut body)?;

        let (reading, shared) =
            SharedParams::read(&style, query, body, read, || declared::<Filter>(&[]))?;
        let Reading { filter, leftovers, query, meaning } = reading;
        let target = Arc::new(Target {
            style,
            path: path.to_owned(),
            has_url: true,
            filter: query,
            meaning,
            sort: None,
            order: None,
            limit: query_limit,
            sends_link: true,
            #[cfg(feature = "seal")]
            seal: None,
        });
        let asked = Asked { is_cursor_in_query, has_body, ..Asked::new(limit, cursor, is_before) };
        let (built, checked, watch) = (None, None, Watch::Caller);
        Ok(Self { target, asked, filter, leftovers, shared, built, checked, watch })
    }
}

impl<Key, Filter: DeserializeOwned> FromStr for PageRequest<Key, Filter> {
    type Err = BuiltinError;

    /// Reads a path and query, such as `/apps?limit=2`, by the default names and with no seal. See
    /// [`Contract::page_request`](crate::Contract::page_request) for a contract's.
    fn from_str(target: &str) -> Result<Self, BuiltinError> {
        Self::from_target(PageStyle::default(), target)
    }
}

#[inline]
pub(crate) fn pairs(style: &PageStyle, query: &str) -> Result<Vec<Pair>, BuiltinError> {
    query::pairs(query).map_err(|fault| {
        let cursors = [false, true].map(|backward| style.param_of(backward));
        let param = cursors.into_iter().find(|name| fault.place.as_deref() == Some(name));
        param.map_or_else(|| fault.into(), |param| Refusal::Foreign.of(param))
    })
}

/// Removes a parameter and returns its values. An empty one counts as none, as does JSON's null.
#[inline]
pub(super) fn take(
    pairs: &mut Vec<Pair>,
    name: &str,
    is_json: bool,
) -> impl Iterator<Item = String> {
    let values = pairs.extract_if(.., move |pair| pair.0 == name);
    values
        .map(move |(_, value)| if is_json { unquoted(value) } else { value })
        .filter(|value| !value.is_empty())
}

/// A JSON value as a query would have it.
#[inline]
pub(super) fn unquoted(json: String) -> String {
    serde_json::from_str::<Option<String>>(&json).map_or(json, Option::unwrap_or_default)
}

/// The whole number that a parameter has, which is at least `least`. One that is too large counts as the largest.
pub(super) fn count(
    param: &'static str,
    texts: impl Iterator<Item = String>,
    least: usize,
) -> Result<Option<usize>, BuiltinError> {
    let mut found: Option<usize> = None;
    for text in texts {
        // Digits fail to parse only by being too many.
        let count: usize = (text.bytes().all(|byte| byte.is_ascii_digit()))
            .then(|| text.parse().unwrap_or(usize::MAX))
            .or_else(|| number::whole(&text)?.try_into().ok())
            .filter(|count| *count >= least)
            .ok_or_else(|| {
                invalid(param, format_args!("must be a whole number of {least} or more"))
            })?;
        if found.replace(count).is_some_and(|earlier| earlier != count) {
            return Err(invalid(param, REPEATED));
        }
    }
    Ok(found)
}

/// The cursor, and whether it asks for the items before it.
#[inline]
fn cursor(
    style: &PageStyle,
    query: &mut Vec<Pair>,
    body: &mut Vec<Pair>,
) -> Result<(Option<String>, bool), BuiltinError> {
    let mut one = |name: &'static str| {
        let mut all = take(query, name, false).chain(take(body, name, true));
        match all.next() {
            Some(first) if all.any(|other| other != first) => Err(Refusal::Repeated.of(name)),
            Some(cursor) if cursor.contains('\0') => Err(Refusal::Foreign.of(name)),
            cursor => Ok(cursor),
        }
    };
    match (one(style.cursor)?, style.before.map(one).transpose()?.flatten()) {
        (after, None) => Ok((after, false)),
        (None, before) => Ok((before, true)),
        _ => Err(invalid(
            style.param_of(true),
            format_args!("cannot be given with `{}`", style.cursor),
        )),
    }
}

pub(super) const REPEATED: &str = "is given more than once, with different values";

pub(super) fn invalid(param: &'static str, what: impl std::fmt::Display) -> BuiltinError {
    BuiltinError::new(Builtin::InvalidInput).because(format!("`{param}` {what}.")).with_param(param)
}

fn read_query<Filter: DeserializeOwned>(query: Vec<Pair>) -> Result<Reading<Filter>, Fault> {
    let mut names = Query::new(&query);
    let (filter, unknown) = sparing_unknown(&mut names, |names| names.read(), Query::remove)?;
    let meaning = names.meaning();
    let foreign_params = foreign_params::among(&query, |some| names.uses::<Filter>(some));
    Ok(Reading { filter, leftovers: Leftovers { unknown, foreign_params }, query, meaning })
}

/// Reads a filter, and removes each name that it refuses as unknown. Gives those refusals too.
/// `remove` takes out the names that a function picks, and gives them.
pub(super) fn sparing_unknown<Source, Filter: DeserializeOwned>(
    source: &mut Source,
    read: impl Fn(&mut Source) -> Result<Filter, Fault>,
    remove: impl Fn(&mut Source, &dyn Fn(&str) -> bool) -> Vec<String>,
) -> Result<(Filter, Box<[Fault]>), Fault> {
    let mut unknown: Vec<Fault> = Vec::new();
    loop {
        let fault = match read(source) {
            Ok(filter) => return Ok((filter, unknown.into())),
            Err(fault) => fault,
        };
        let refused = fault.place.as_deref().filter(|_| fault.kind == Builtin::UnknownField);
        let is_spared =
            refused.is_some() && !remove(source, &|name| Some(name) == refused).is_empty();
        unknown.push(fault);
        // A plain struct says which fields it has, so the other names need no pass each.
        if let Some(fields) = is_spared.then(|| declared::<Filter>(&[])).flatten() {
            let others = remove(source, &|name| !fields.contains(&name));
            unknown.extend(others.iter().take(MAX_UNKNOWN).map(|name| Fault::unknown(name)));
        }
        if !is_spared || unknown.len() > MAX_UNKNOWN {
            // A misspelt name explains the missing field that follows from it.
            return Err(unknown.swap_remove(0));
        }
    }
}
