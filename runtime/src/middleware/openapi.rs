//! Documents idempotency keys and rate limits, on the operations that have them.

use http::Method;
use serde_json::{Value, json};

use crate::contract::export::openapi::{
    json::{self, Operation},
    responses::header,
};

/// The operations at or below `path` that have such a method.
#[track_caller]
fn operations<'a>(
    document: &'a mut Value,
    path: &str,
    has: fn(&Method) -> bool,
) -> Vec<Operation<'a>> {
    let stem = path.trim_end_matches('/');
    let is_below = |own: &str| {
        own.strip_prefix(stem).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    };
    let mut found = json::operations(document);
    found.retain(|operation| is_below(operation.path) && has(&operation.method));
    assert!(!found.is_empty(), "the document has no such operation at or below {path:?}");
    found
}

fn add_to_successes(operation: &mut Operation<'_>, name: &str, meaning: &str) {
    let responses = operation.responses().into_iter().flatten();
    let successes = responses.filter(|(status, _)| status.starts_with('2'));
    for response in successes.filter_map(|(_, response)| json::inline(response)) {
        json::add_header(response, name, header(meaning, json!({"type": "string"})));
    }
}

/// The array that is this member of an operation, which is added if it is absent.
fn array_in<'a>(operation: &'a mut Operation<'_>, name: &str) -> Option<&'a mut Vec<Value>> {
    operation.members.entry(name).or_insert(json!([])).as_array_mut()
}

#[cfg(feature = "idempotency")]
impl super::idempotency::Idempotency {
    /// Documents `Idempotency-Key` and replays on each write at or below `path`: `"/"` if this is a
    /// layer of the whole API. Where several calls reach one operation, a [required](Self::required) key wins.
    ///
    /// Call it after [`Contract::openapi_json`](crate::Contract::openapi_json).
    ///
    /// # Panics
    ///
    /// If the document has no write there.
    #[must_use]
    #[track_caller]
    pub fn openapi_json(&self, mut document: Value, path: &str) -> Value {
        use crate::input::idempotency_key::{HEADER, applies_to};

        let (max_length, lifetime) = self.key_limits();
        let description = format!(
            "A unique string. A repeat of this request with the same key, within {} seconds, gets the first \
             response and does nothing again.",
            lifetime.as_secs()
        );
        let schema = json!({"type": "string", "minLength": 1, "maxLength": max_length});
        let key = json!({"name": HEADER, "in": "header", "required": self.is_required(), "description": description, "schema": schema});
        let is_key = |own: &&mut Value| {
            own["name"].as_str().is_some_and(|it| it.eq_ignore_ascii_case(HEADER))
        };
        for mut operation in operations(&mut document, path, applies_to) {
            let meaning = "`true` if this is the stored response to an earlier request.";
            add_to_successes(&mut operation, "idempotent-replayed", meaning);
            let Some(parameters) = array_in(&mut operation, "parameters") else { continue };
            match parameters.iter_mut().find(is_key) {
                Some(own) if self.is_required() => own["required"] = true.into(),
                Some(_) => {}
                None => parameters.push(key.clone()),
            }
        }
        document
    }
}

#[cfg(feature = "rate-limit")]
impl super::rate_limit::RateLimit {
    /// Documents this limit on each operation at or below `path`, in its description and under
    /// `x-rate-limit`: `"/"` if this is a layer of the whole API. It marks every method, whichever
    /// requests the caller function skips.
    ///
    /// Call it after [`Contract::openapi_json`](crate::Contract::openapi_json).
    ///
    /// # Panics
    ///
    /// If the document has no operation there.
    #[must_use]
    #[track_caller]
    pub fn openapi_json(&self, mut document: Value, path: &str) -> Value {
        let (tiers, has_chosen, has_headers) = self.terms();
        let tiers = || tiers.iter().map(|tier| (tier.limit, tier.window.as_secs_f64()));
        let words: Vec<String> = tiers()
            .map(|(limit, seconds)| format!("{limit} requests in {seconds} seconds"))
            .chain(has_chosen.then(|| "a rate that can differ between callers".to_owned()))
            .collect();
        let sentence = format!(
            "Each caller is limited to {}. Beyond that it gets a 429 with `retry-after`.",
            words.join(", and ")
        );
        for mut operation in operations(&mut document, path, |_| true) {
            for name in crate::envelope::headers::RATE_LIMIT.iter().filter(|_| has_headers) {
                add_to_successes(&mut operation, name.as_str(), "The caller's rate limit.");
            }
            let description = operation.members.entry("description").or_insert(Value::Null);
            let old = description.as_str().unwrap_or_default();
            if old.contains(&sentence) {
                continue;
            }
            *description = format!("{old}\n\n{sentence}").trim_start().into();
            if tiers().len() > 0
                && let Some(all) = array_in(&mut operation, "x-rate-limit")
            {
                all.extend(
                    tiers().map(|(limit, seconds)| json!({"limit": limit, "seconds": seconds})),
                );
            }
        }
        document
    }
}
