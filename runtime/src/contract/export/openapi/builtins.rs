//! Which built-in errors an operation can send, by what the document says of it.

use serde_json::Value;

use super::{json::Operation, notes::Notes};
use crate::{contract::Contract, error::Builtin, input::idempotency_key};

impl Contract {
    #[inline]
    pub(super) fn builtins_of(&self, operation: &Operation<'_>, notes: &Notes) -> Vec<Builtin> {
        let member = |name: &str| operation.members.get(name).unwrap_or(&Value::Null);
        let own = member("parameters").as_array().into_iter().flatten();
        let parameters: Vec<&Value> = own.chain(&operation.shared_parameters).collect();
        let has_body = !member("requestBody").is_null();
        let has_input = has_body || !parameters.is_empty() || operation.path.contains('{');
        let is_write = idempotency_key::applies_to(&operation.method);

        // Without notes, a body or a parameter that is a reference can hold a cursor too.
        let pages = &self.0.pages;
        let can_be_cursor = |parameter: &&Value| {
            parameter["name"]
                .as_str()
                .is_none_or(|name| name == pages.cursor || Some(name) == pages.before)
        };
        let takes_cursor = notes.list.is_some()
            || notes.successes.iter().any(|success| success.can_have_total.is_some())
            || parameters.iter().any(can_be_cursor)
            || has_body && notes.errors.is_empty() && notes.successes.is_empty();

        let is_possible = |kind: Builtin| match kind {
            // An idempotency key can be malformed, or required and missing.
            Builtin::InvalidInput | Builtin::MissingField => has_input || is_write || takes_cursor,
            Builtin::UnknownField | Builtin::InvalidType | Builtin::ValidationFailed => has_input,
            Builtin::InvalidCursor => takes_cursor,
            Builtin::IdempotencyKeyTooLong
            | Builtin::IdempotencyConflict
            | Builtin::IdempotencyInProgress => is_write,
            Builtin::PayloadTooLarge | Builtin::UnsupportedMediaType => has_body,
            // The first answers a method that is no operation. Only a handler sends the second.
            Builtin::MethodNotAllowed | Builtin::Upstream => false,
            // Any middleware can send these, and a document does not show it.
            Builtin::Unauthenticated
            | Builtin::Forbidden
            | Builtin::NotFound
            | Builtin::RateLimited
            | Builtin::Internal
            | Builtin::Unavailable
            | Builtin::Timeout => true,
        };
        // The layer makes a built-in error of a bare status that a handler answers with.
        let is_declared = |kind: Builtin| {
            let status = self.builtin_entry(kind).status();
            notes.errors.iter().any(|error| error.codes.builtins.contains(&kind))
                || Builtin::for_status(status) == Some(kind)
                    && member("responses").get(status.as_str()).is_some()
        };
        Builtin::ALL
            .iter()
            .copied()
            .filter(|kind| is_possible(*kind) || is_declared(*kind))
            .collect()
    }
}
