//! The contract as text for its consumers.

pub(crate) mod markdown;
mod names;
pub(crate) mod narrow;
pub(crate) mod openapi;
mod rust;
mod typescript;

use std::{error::Error, fmt};

use http::StatusCode;
use serde_json::Value;

use super::Contract;
use crate::error::{
    ApiError, CodeEntry, Facts, RequestId,
    shape::{Scalar, Shape},
    status,
};

impl Contract {
    /// The body of an error with this code, for documentation.
    #[inline]
    pub(crate) fn example(&self, entry: &CodeEntry) -> String {
        let id = RequestId::from_bytes(b"req_01ARZ3NDEKTSV4RRFFQ69G5FAV").unwrap_or_default();
        // Its details are made up, so no translator gets it.
        let body = Facts::capture(&Example(entry), |report| {
            self.respell_all(report);
            self.styled(report, &id).body()
        });
        String::from_utf8_lossy(&body).into_owned()
    }
}

#[derive(Debug)]
struct Example<'a>(&'a CodeEntry);

impl fmt::Display for Example<'_> {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.description().lines().next().unwrap_or(status::phrase(self.status())))
    }
}

impl Error for Example<'_> {}

impl ApiError for Example<'_> {
    #[inline]
    fn code(&self) -> &str {
        self.0.code()
    }

    #[inline]
    fn status(&self) -> StatusCode {
        self.0.status()
    }

    #[inline]
    fn describe(&self, facts: &mut Facts) {
        facts.message(self);
        for (name, detail) in
            self.0.typing().details.named.iter().filter(|(_, detail)| detail.is_certain())
        {
            facts.detail(name, &example_of(&detail.shape));
        }
        self.0.meta.iter().for_each(|(name, json)| facts.report().set_meta(name, json.as_bytes()));
    }
}

#[inline]
fn example_of(shape: &Shape) -> Value {
    match (&shape.object, &shape.items, shape.scalars.first()) {
        (Some(members), ..) => {
            let named = members.named.iter().take(if members.is_variant { 1 } else { usize::MAX });
            named.map(|(name, member)| (name, example_of(&member.shape))).collect()
        }
        (_, Some(_), _) => Value::Array(Vec::new()),
        (.., Some(Scalar::Boolean)) => true.into(),
        (.., Some(Scalar::Integer | Scalar::Number)) => 1.into(),
        (.., Some(Scalar::String)) => shape.values.first().map_or("string", String::as_str).into(),
        _ => Value::Null,
    }
}

/// A doc comment as one line.
#[inline]
fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<&str>>().join(" ")
}
