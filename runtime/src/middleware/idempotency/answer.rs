//! What a response tells its client.

use http::{StatusCode, response};

use crate::{
    contract::{ErrorCode, answered::Answered, scope::Scope},
    envelope::headers::SHOULD_RETRY,
    error::{Retry, status},
};

#[derive(Clone, Copy)]
pub(super) struct Answer {
    /// Whether the client is told of a failure, also where a style sends that with 200.
    pub(super) is_failure: bool,
    /// Whether the client is told to send the same request again.
    pub(super) invites_retry: bool,
    /// That of the error itself, if it is one of ours.
    pub(super) status: StatusCode,
}

impl Answer {
    /// There is no response: the service failed, or the response's body panicked.
    pub(super) const BROKEN: Self =
        Self { is_failure: true, invites_retry: true, status: StatusCode::INTERNAL_SERVER_ERROR };

    pub(super) fn of(head: &response::Parts, scope: &Scope) -> Self {
        let (status, retry) = match Answered::of(&head.extensions) {
            Some(Answered { summary, .. }) => (summary.status, summary.retry),
            None => (head.status, Retry::for_status(head.status)),
        };
        let should_retry = head.headers.get(SHOULD_RETRY);
        Self {
            is_failure: status::is_error(head.status)
                || scope.has_alarm()
                || head.extensions.get::<ErrorCode>().is_some(),
            invites_retry: should_retry.map_or(retry == Retry::Transient, |value| value == "true"),
            status,
        }
    }
}
