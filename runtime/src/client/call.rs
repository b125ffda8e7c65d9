//! Reads one reqwest response.

use std::{error::Error, fmt};

use http::{HeaderMap, StatusCode};
use reqwest::{Response, Url};
use serde::de::DeserializeOwned;

use super::{
    RemoteError,
    decode::{MAX_ERROR_BYTES, without_bom},
    remote_error::upstream_failure,
};
use crate::{
    error::{ApiError, Builtin, Facts},
    json,
};

const MAX_SUCCESS_BYTES: usize = 64 * 1024 * 1024;

/// Why a call gave no value. Like [`RemoteError`], it can be passed on as an upstream failure.
///
/// Its `Display` and `Debug` leave out the query and the password of a URL, which can hold a secret.
#[non_exhaustive]
pub enum CallError {
    /// The API answered with an error.
    Remote(RemoteError),
    /// The request could not be built or sent, or its response did not arrive whole.
    Transport(reqwest::Error),
    /// A success that cannot be used: it does not fit the type, it is over 64 MiB, it answers a GET
    /// that a redirect made of a POST, or it is a page that a walk cannot go on from.
    Unusable(Box<dyn Error + Send + Sync>),
    /// The [budget](super::RetryPolicy::budget) ran out while a response was awaited.
    OutOfTime,
}

impl CallError {
    /// The API's error, if it answered with one.
    pub fn remote(&self) -> Option<&RemoteError> {
        match self {
            Self::Remote(error) => Some(error),
            _ => None,
        }
    }
}

impl From<reqwest::Error> for CallError {
    fn from(error: reqwest::Error) -> Self {
        Self::Transport(error)
    }
}

impl fmt::Display for CallError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Remote(error) => error.fmt(f),
            Self::Transport(error) => f.write_str(&without_secrets(error.to_string(), error)),
            Self::Unusable(cause) => write!(f, "the response cannot be used: {cause}"),
            Self::OutOfTime => f.write_str("no response came within the budget"),
        }
    }
}

impl Error for CallError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self {
            // A refused redirect has one error of reqwest's inside another, and each shows the URL.
            Self::Transport(error) => nested(error).last()?.source(),
            _ => None,
        }
    }
}

impl fmt::Debug for CallError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Remote(error) => f.debug_tuple("Remote").field(error).finish(),
            Self::Transport(error) => {
                let text = without_secrets(format!("{error:?}"), error);
                f.debug_tuple("Transport").field(&format_args!("{text}")).finish()
            }
            Self::Unusable(cause) => f.debug_tuple("Unusable").field(cause).finish(),
            Self::OutOfTime => f.write_str("OutOfTime"),
        }
    }
}

/// This error, and each error of reqwest's that is its source.
fn nested(error: &reqwest::Error) -> impl Iterator<Item = &reqwest::Error> {
    std::iter::successors(Some(error), |error: &&reqwest::Error| (*error).source()?.downcast_ref())
}

/// The text of an error, with only the origin and the path of each URL.
fn without_secrets(text: String, error: &reqwest::Error) -> String {
    nested(error).filter_map(reqwest::Error::url).fold(text, |text, url| {
        // A URL with no host, such as `user:password@host/apps`, has all of that in its path.
        let bare = match url.host() {
            Some(host) => {
                let port = url.port().map(|port| format!(":{port}")).unwrap_or_default();
                format!("{}://{host}{port}{}", url.scheme(), url.path())
            }
            None => format!("{}:…", url.scheme()),
        };
        text.replace(&format!("{:?}", url.as_str()), &format!("{bare:?}"))
            .replace(url.as_str(), &bare)
    })
}

upstream_failure!(CallError);

/// Turns a response into its value or its error.
///
/// `{"ok":true,"data":…}` gives the data, and an empty body reads as `null`, so as `()`. At most 1 MiB
/// of an error is read.
///
/// ```no_run
/// # async fn call() -> Result<(), api_envelope::client::CallError> {
/// let names: Vec<String> = api_envelope::client::read(reqwest::get("http://localhost/names").await?).await?;
/// # Ok(()) }
/// ```
pub async fn read<T: DeserializeOwned>(response: Response) -> Result<T, CallError> {
    receive(response).await?.value()
}

/// A whole success.
pub(super) struct Received {
    /// After any redirects.
    pub(super) url: Url,
    pub(super) headers: HeaderMap,
    pub(super) body: Vec<u8>,
}

impl Received {
    pub(super) fn value<T: DeserializeOwned>(&self) -> Result<T, CallError> {
        // A success of another style can have an `ok` and a `data` of its own.
        let body = without_bom(&self.body);
        serde_json::from_slice(data(body)).or_else(|error| {
            serde_json::from_slice(body).map_err(|_| CallError::Unusable(error.into()))
        })
    }
}

pub(super) async fn receive(mut response: Response) -> Result<Received, CallError> {
    let status = response.status();
    let limit = if status.is_success() { MAX_SUCCESS_BYTES } else { MAX_ERROR_BYTES };
    let mut body: Vec<u8> = Vec::new();
    while body.len() <= limit {
        match response.chunk().await {
            Ok(Some(chunk)) => body.extend_from_slice(&chunk),
            Err(error) if status.is_success() => return Err(error.into()),
            // The status and the headers of an error say enough.
            Ok(None) | Err(_) => break,
        }
    }
    RemoteError::check(status, response.headers(), &body).map_err(CallError::Remote)?;
    if body.len() > limit {
        return Err(CallError::Unusable("it is over 64 MiB".into()));
    }
    Ok(Received { url: response.url().clone(), headers: response.headers().clone(), body })
}

pub(super) fn data(body: &[u8]) -> &[u8] {
    let members = json::members(body).unwrap_or_default();
    let get = |wanted: &str| {
        members.iter().find(|(name, _)| name == wanted).map(|(_, value)| value.get())
    };
    match (get("ok"), get("data")) {
        (Some("true"), Some(data)) => data.as_bytes(),
        _ if body.trim_ascii().is_empty() => b"null",
        _ => body,
    }
}
