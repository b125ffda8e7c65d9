//! A request whose filter is a JSON body.

use serde::de::{DeserializeOwned, IgnoredAny};

use super::{
    asked::{Leftovers, Reading},
    foreign_params,
    parse::{self, sparing_unknown, unquoted},
};
use crate::{
    error::{Builtin, BuiltinError},
    input::{
        self, Fault,
        query::{self, Pair},
    },
    json,
    page::{PageRequest, PageStyle},
};

impl<Key, Filter: DeserializeOwned> PageRequest<Key, Filter> {
    /// An empty body counts as `{}`.
    pub(crate) fn from_json(
        style: PageStyle,
        path: &str,
        query: &str,
        body: &str,
    ) -> Result<Self, BuiltinError> {
        let body = if body.trim().is_empty() { "{}" } else { body };
        let Some(members) = json::members(body.as_bytes()) else {
            input::json::read::<IgnoredAny>(body)?;
            return Err(Fault::new(Builtin::InvalidType, "expected an object").into());
        };
        let mut pairs: Vec<Pair> = Vec::new();
        for (name, value) in members {
            query::push(&mut pairs, (name, value.get().to_owned()))?;
        }
        Self::assemble(style, path, parse::pairs(&style, query)?, Some(pairs), read_body)
    }
}

fn read_body<Filter: DeserializeOwned>(
    query: Vec<Pair>,
    body: Vec<Pair>,
) -> Result<Reading<Filter>, Fault> {
    // `()` is null to serde, and stands for no filter here.
    let is_unit = size_of::<Filter>() == 0 && input::json::filter::<Filter>("null").is_ok();
    let text = |members: &[&Pair]| if is_unit { "null".to_owned() } else { object(members) };
    let mut known: Vec<&Pair> = body.iter().collect();
    let (filter, unknown) = sparing_unknown(
        &mut known,
        |known| input::json::filter::<Filter>(&text(known)),
        |known, is_unwanted| {
            known.extract_if(.., |pair| is_unwanted(&pair.0)).map(|pair| pair.0.clone()).collect()
        },
    )?;

    let texts: Vec<Pair> =
        body.iter().map(|(name, json)| (name.clone(), unquoted(json.clone()))).collect();
    let in_body = foreign_params::among(&texts, |names| {
        let used = input::json::uses::<Filter>(&text(&known), names);
        let is_known = |name: &str| known.iter().any(|pair| pair.0 == name);
        names.iter().zip(used).map(|(name, is_used)| is_used && is_known(name)).collect()
    });
    let in_query = foreign_params::among(&query, |names| vec![false; names.len()]);
    let foreign_params = in_query.into_iter().chain(in_body).collect();

    let members = body
        .into_iter()
        .filter(|(_, json)| json != "null")
        .map(|(name, json)| (name, json::canonical(json)));
    let meaning = Some(query.iter().cloned().chain(members).collect());
    Ok(Reading { filter, leftovers: Leftovers { unknown, foreign_params }, query, meaning })
}

/// The members as one object.
#[inline]
fn object(members: &[&Pair]) -> String {
    let member = |(name, json): &&Pair| format!("{}:{json}", json::quoted(name));
    format!("{{{}}}", members.iter().map(member).collect::<Vec<String>>().join(","))
}
