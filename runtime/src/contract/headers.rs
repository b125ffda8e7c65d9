//! Which headers a contract sends, and under which names.

use http::{HeaderName, HeaderValue, header};

use super::Contract;
use crate::envelope::headers::{ADDED, RATE_LIMIT, REQUEST_ID};

impl Contract {
    /// Sets `www-authenticate` for each 401 that has none of its own. The default is `Bearer`.
    ///
    /// # Panics
    ///
    /// If `challenge` cannot be the value of a header.
    #[must_use]
    #[track_caller]
    pub fn challenge(self, challenge: &str) -> Self {
        let Ok(value) = HeaderValue::from_str(challenge) else {
            panic!("the challenge {challenge:?} holds a control character");
        };
        self.with(|terms| terms.headers.challenge = value)
    }

    /// Keeps the `x-request-id` of a request, if it is 1 to 128 visible ASCII characters. Use it
    /// behind a proxy that sets the header.
    #[must_use]
    pub fn trust_request_id(self) -> Self {
        self.with(|terms| terms.trusts_request_id = true)
    }

    /// Gives `x-request-id` another name, in requests and in responses.
    ///
    /// # Panics
    ///
    /// If `name` is not the name of a header, or is that of another which the crate sets.
    #[must_use]
    #[track_caller]
    pub fn request_id_header(self, name: &str) -> Self {
        let is_free = |name: &HeaderName| {
            *name == REQUEST_ID || !ADDED.contains(name) && !name.as_str().starts_with("content-")
        };
        let Some(name) = name.parse().ok().filter(is_free) else {
            panic!("{name:?} cannot be the header of the request id");
        };
        self.with(|terms| terms.headers.request_id = Some(name).filter(|name| *name != REQUEST_ID))
    }

    /// Leaves out a header that the crate would add, such as `x-should-retry`. One that an error or
    /// a handler sets itself is still sent.
    ///
    /// # Panics
    ///
    /// If the crate adds no header of this name.
    #[must_use]
    #[track_caller]
    pub fn omit_header(self, name: &str) -> Self {
        let ours = || ADDED.into_iter().filter(|added| added != header::ALLOW);
        let renamed = (self.0.headers.id_header() == name).then_some(REQUEST_ID);
        let Some(name) = ours().find(|added| added == name).or(renamed) else {
            panic!(
                "the crate adds no header {name:?}, only {:?}",
                ours().collect::<Vec<HeaderName>>()
            );
        };
        self.with(|terms| insert_name(&mut terms.headers.omitted, name))
    }

    /// The headers of this contract's responses that a browser hides from a page of another origin,
    /// unless the CORS middleware exposes them.
    ///
    /// ```
    /// use tower_http::cors::CorsLayer;
    ///
    /// let cors = CorsLayer::new().expose_headers(api_envelope::Contract::default().exposed_headers());
    /// ```
    pub fn exposed_headers(&self) -> Vec<HeaderName> {
        let mut names: Vec<HeaderName> = Vec::new();
        for name in ADDED.into_iter().filter_map(|name| self.0.headers.sent(name)).chain(RATE_LIMIT)
        {
            insert_name(&mut names, name);
        }
        for entry in self.catalog().entries() {
            for name in entry.headers().filter_map(|name| name.parse().ok()) {
                insert_name(&mut names, name);
            }
        }
        names
    }
}

/// Adds a name to sorted ones, unless it is among them.
fn insert_name(names: &mut Vec<HeaderName>, name: HeaderName) {
    if let Err(at) = names.binary_search_by(|known| known.as_str().cmp(name.as_str())) {
        names.insert(at, name);
    }
}
