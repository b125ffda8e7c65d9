//! Notices that reqwest has answered a redirect of a POST with a GET, whose success says nothing of the POST.
//!
//! reqwest shows only the last response of a chain, and a caller cannot change a client's redirect policy.
//! But to follow a 307 or 308, which repeat the POST, reqwest must keep a copy of the body until the last
//! response has come. At a 301, 302 or 303 it lets go of that copy, and the body's owner can see that.

use std::{
    future::poll_fn,
    sync::{Arc, Weak},
};

use bytes::Bytes;
use http::Method;
use reqwest::{Body, Client, Request, Response, Url};

use super::CallError;

/// A body, and a count that falls to zero when the last copy of that body is dropped.
struct Watched(Body, #[allow(dead_code)] Arc<()>);

impl AsRef<[u8]> for Watched {
    fn as_ref(&self) -> &[u8] {
        self.0.as_bytes().unwrap_or_default()
    }
}

/// `None` if reqwest makes no copy of this body, because it is empty or a stream.
fn watch(request: &mut Request) -> Option<Weak<()>> {
    let has_bytes = |body: &mut Body| body.as_bytes().is_some_and(|bytes| !bytes.is_empty());
    let (body, count) = (request.body_mut().take_if(has_bytes)?, Arc::new(()));
    let copies = Arc::downgrade(&count);
    *request.body_mut() = Some(Bytes::from_owner(Watched(body, count)).into());
    Some(copies)
}

fn is_same_resource(first: &Url, second: &Url) -> bool {
    (first.origin(), first.path(), first.query())
        == (second.origin(), second.path(), second.query())
}

/// Sends a request. A success that answers a GET in the place of a POST is an error.
pub(super) async fn execute(client: &Client, mut request: Request) -> Result<Response, CallError> {
    if request.method() != Method::POST {
        return Ok(client.execute(request).await?);
    }
    let (url, copies) = (request.url().clone(), watch(&mut request));
    let is_dropped = || copies.as_ref().is_some_and(|copies| copies.strong_count() == 0);

    let (mut call, mut was_dropped_early) = (Box::pin(client.execute(request)), false);
    let poll = poll_fn(|context| {
        let outcome = call.as_mut().poll(context);
        was_dropped_early |= outcome.is_pending() && is_dropped();
        outcome
    });
    let response = poll.await?;
    drop(call);

    // A connection that is still sending the body has a copy too, so only the last one is evidence. With no
    // body to watch, the evidence is a status that does not answer a GET.
    let was_repeated = is_dropped() || [201, 202, 204].contains(&response.status().as_u16());
    let became_get = was_dropped_early || !is_same_resource(&url, response.url()) && !was_repeated;
    if became_get && response.status().is_success() {
        return Err(CallError::Unusable(
            format!(
                "the POST was redirected to {}{}, and reqwest follows a 301, 302 or 303 with a GET. So this \
                 success does not show that the POST had any effect. Send the POST to its final URL, or \
                 build the client with `redirect::Policy::none()` to see the redirect itself",
                response.url().origin().ascii_serialization(),
                response.url().path()
            )
            .into(),
        ));
    }
    Ok(response)
}
