//! Documents idempotency keys and rate limits, on the operations that have them.

use http::Method;
use serde_json::{Value, json};
use utoipa::openapi::{OpenApi, RefOr, path::Operation};

use super::{document::operations, responses::header, typed};

/// Changes each operation at or below `path` that has such a method.
#[track_caller]
fn edit(
    mut document: OpenApi,
    path: &str,
    has: fn(&Method) -> bool,
    change: impl Fn(&mut Operation),
) -> OpenApi {
    let stem = path.trim_end_matches('/');
    let is_below = |own: &str| {
        own.strip_prefix(stem).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    };
    let items = document.paths.paths.iter_mut().filter(|(own, _)| is_below(own));
    let found = items.flat_map(|(_, item)| operations(item)).filter(|(method, _)| has(method));
    let count = found.map(|(_, operation)| change(operation)).count();
    assert!(count > 0, "the document has no such operation at or below {path:?}");
    document
}

fn add_to_successes(operation: &mut Operation, name: &str, header: Value) {
    for (_, response) in
        operation.responses.responses.iter_mut().filter(|(status, _)| status.starts_with('2'))
    {
        if let (RefOr::T(response), Some(header)) = (response, typed(header.clone())) {
            response.headers.entry(name.to_owned()).or_insert(header);
        }
    }
}

#[cfg(feature = "idempotency")]
impl crate::middleware::idempotency::Idempotency {
    /// Documents `Idempotency-Key` and replays on each write at or below `path`: `"/"` if this is a
    /// layer of the whole API. Where several calls reach one operation, a [required](Self::required) key wins.
    ///
    /// # Panics
    ///
    /// If the document has no write there.
    #[must_use]
    #[track_caller]
    pub fn openapi(&self, document: OpenApi, path: &str) -> OpenApi {
        use utoipa::openapi::Required;

        use crate::input::idempotency_key::{HEADER, applies_to};

        let (max_length, lifetime) = self.key_limits();
        let description = format!(
            "A unique string. A repeat of this request with the same key, within {} seconds, gets the first \
             response and does nothing again.",
            lifetime.as_secs()
        );
        let schema = json!({"type": "string", "minLength": 1, "maxLength": max_length});
        let key = json!({"name": HEADER, "in": "header", "required": self.is_required(), "description": description, "schema": schema});
        edit(document, path, applies_to, |operation| {
            let parameters = operation.parameters.get_or_insert_default();
            let known = parameters.iter_mut().find_map(|own| match own {
                RefOr::T(own) if own.name.eq_ignore_ascii_case(HEADER) => Some(own),
                _ => None,
            });
            match known {
                Some(own) if self.is_required() => own.required = Required::True,
                Some(_) => {}
                None => parameters.push(RefOr::T(typed(key.clone()))),
            }
            let replayed = header(
                "`true` if this is the stored response to an earlier request.",
                json!({"type": "string"}),
            );
            add_to_successes(operation, "idempotent-replayed", replayed);
        })
    }
}

#[cfg(feature = "rate-limit")]
impl crate::middleware::rate_limit::RateLimit {
    /// Documents this limit on each operation at or below `path`, in its description and under
    /// `x-rate-limit`: `"/"` if this is a layer of the whole API. It marks every method, whichever
    /// requests the caller function skips.
    ///
    /// # Panics
    ///
    /// If the document has no operation there.
    #[must_use]
    #[track_caller]
    pub fn openapi(&self, document: OpenApi, path: &str) -> OpenApi {
        let (tiers, has_headers) = self.terms();
        let tiers = || tiers.iter().map(|tier| (tier.limit, tier.window.as_secs_f64()));
        let words: Vec<String> = tiers()
            .map(|(limit, seconds)| format!("{limit} requests in {seconds} seconds"))
            .collect();
        let sentence = format!(
            "Each caller is limited to {}. Beyond that it gets a 429 with `retry-after`.",
            words.join(", and ")
        );
        edit(
            document,
            path,
            |_| true,
            |operation| {
                for name in crate::envelope::headers::RATE_LIMIT.iter().filter(|_| has_headers) {
                    add_to_successes(
                        operation,
                        name.as_str(),
                        header("The caller's rate limit.", json!({"type": "string"})),
                    );
                }
                let description = operation.description.get_or_insert_default();
                if description.contains(&sentence) {
                    return;
                }
                *description = format!("{description}\n\n{sentence}").trim_start().to_owned();
                let listed = operation
                    .extensions
                    .get_or_insert_default()
                    .entry("x-rate-limit".to_owned())
                    .or_insert(json!([]));
                listed.as_array_mut().into_iter().for_each(|all| {
                    all.extend(
                        tiers().map(|(limit, seconds)| json!({"limit": limit, "seconds": seconds})),
                    )
                });
            },
        )
    }
}
