//! Functions that say who is calling, for the idempotency and rate limit middleware.
//!
//! Each puts its kind before the name, as in `address:192.0.2.1`, so they can be combined: a header
//! can never pass for an address.
//!
//! ```
//! use api_envelope::{caller, http::request::Parts};
//!
//! let token_or_address = |request: &Parts| caller::bearer_token(request).or_else(|| caller::peer_address(request));
//! ```

use std::{
    error::Error,
    fmt,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::Arc,
};

use http::{
    HeaderName,
    header::{AUTHORIZATION, FORWARDED},
    request::Parts,
};
use ipnet::IpNet;

pub(crate) type Caller = Arc<dyn Fn(&Parts) -> Option<String> + Send + Sync>;

/// The token of `Authorization: Bearer …`. It is not verified: put your authentication outside the
/// middleware, or any made-up token is a new caller.
pub fn bearer_token(request: &Parts) -> Option<String> {
    let (scheme, token) =
        request.headers.get(AUTHORIZATION)?.to_str().ok()?.trim().split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| format!("token:{}", token.trim_start()))
}

/// The value of a header, unless it is missing or empty.
///
/// # Panics
///
/// If `name` is not the name of a header.
#[track_caller]
pub fn header(name: &str) -> impl Fn(&Parts) -> Option<String> + Clone + Send + Sync + use<> {
    let name = header_name(name);
    move |request: &Parts| {
        let value = request.headers.get(&name).filter(|value| !value.is_empty())?;
        Some(format!("header:{name}:{}", value.as_bytes().escape_ascii()))
    }
}

#[track_caller]
pub(super) fn header_name(name: &str) -> HeaderName {
    let Ok(name) = name.parse() else { panic!("{name:?} is not the name of a header") };
    name
}

/// The address at the other end of the connection. Forwarding headers are ignored. All of an IPv6
/// /64 is one caller, because one client usually has it. A client behind NAT64 or Teredo is named by
/// its IPv4 address.
///
/// On axum, serve with `into_make_service_with_connect_info::<SocketAddr>()`. On plain hyper, put the
/// `SocketAddr` in the request's extensions. Without it, this logs an error and all requests are one
/// caller, so that a limit is never skipped.
pub fn peer_address(request: &Parts) -> Option<String> {
    Some(address_name(peer(request)))
}

/// As [`peer_address`], but a request from one of these proxies counts as the client that
/// `X-Forwarded-For` names: the last address in it that is not itself one of them.
///
/// Each proxy is an address or a network, such as `10.0.0.0/8`, and must append to that header.
pub fn behind_proxies<I>(
    proxies: I,
) -> Result<impl Fn(&Parts) -> Option<String> + Clone + Send + Sync + use<I>, InvalidProxy>
where
    I: IntoIterator<Item: AsRef<str>>,
{
    behind_proxies_with("x-forwarded-for", proxies)
}

/// As [`behind_proxies`], for proxies that set another header: `Forwarded` as in RFC 7239, or any that
/// holds addresses, such as `X-Real-IP`. No other header is read, so a client cannot choose its own.
///
/// # Panics
///
/// If `header` is not the name of a header.
#[track_caller]
pub fn behind_proxies_with<I>(
    header: &str,
    proxies: I,
) -> Result<impl Fn(&Parts) -> Option<String> + Clone + Send + Sync + use<I>, InvalidProxy>
where
    I: IntoIterator<Item: AsRef<str>>,
{
    let header = header_name(header);
    let parse = |text: I::Item| {
        let text = text.as_ref().trim();
        let network =
            text.parse().ok().or_else(|| Some(text.parse::<IpAddr>().ok()?.to_canonical().into()));
        network.ok_or_else(|| InvalidProxy(text.to_owned()))
    };
    let proxies: Arc<[IpNet]> = proxies.into_iter().map(parse).collect::<Result<_, _>>()?;
    Ok(move |request: &Parts| {
        // From the right, each entry was written by the hop after it. The rest is the client's word.
        let lines = request.headers.get_all(&header).iter().rev();
        let mut hops = lines.flat_map(|line| from_the_right(line.as_bytes(), b','));
        let read = if header == FORWARDED { forwarded_hop } else { hop };
        let mut client = peer(request);
        while client.is_some_and(|address| proxies.iter().any(|proxy| proxy.contains(&address)))
            && let Some(earlier) = hops.next().and_then(read)
        {
            client = Some(earlier);
        }
        Some(address_name(client))
    })
}

/// What stands between separators outside quotes. An open quote of the client's cannot reach a proxy's entry.
fn from_the_right(text: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    let (mut before, mut is_quoted) = (text, false);
    text.rsplit(move |byte| {
        before = &before[..before.len() - 1];
        is_quoted ^= *byte == b'"'
            && before.iter().rev().take_while(|byte| **byte == b'\\').count() % 2 == 0;
        *byte == separator && !is_quoted
    })
}

fn forwarded_hop(element: &[u8]) -> Option<IpAddr> {
    let mut pairs =
        from_the_right(element, b';').filter_map(|pair| str::from_utf8(pair).ok()?.split_once('='));
    hop(pairs
        .find(|(name, _)| name.trim().eq_ignore_ascii_case("for"))?
        .1
        .trim()
        .trim_matches('"')
        .as_bytes())
}

fn hop(entry: &[u8]) -> Option<IpAddr> {
    let text = str::from_utf8(entry).ok()?.trim();
    let with_port = || Some(text.parse::<SocketAddr>().ok()?.ip());
    text.trim_matches(['[', ']'])
        .parse()
        .ok()
        .or_else(with_port)
        .map(|address| address.to_canonical())
}

fn peer(request: &Parts) -> Option<IpAddr> {
    let peer: Option<&SocketAddr> = request.extensions.get();
    // These are the targets on which Cargo.toml turns on axum's feature `tokio`.
    #[cfg(all(
        feature = "axum",
        any(not(target_family = "wasm"), all(target_os = "wasi", tokio_unstable))
    ))]
    let peer = peer
        .or_else(|| Some(&request.extensions.get::<axum::extract::ConnectInfo<SocketAddr>>()?.0));
    peer.map(|peer| peer.ip().to_canonical())
}

fn address_name(address: Option<IpAddr>) -> String {
    match address {
        Some(IpAddr::V4(address)) => format!("address:{address}"),
        Some(IpAddr::V6(address)) => {
            let last_bits = address.to_bits() as u32;
            // In the first three networks, one /64 holds all the IPv4 clients of a translator or a relay.
            match address.segments() {
                // NAT64's well-known prefix (RFC 6052)
                [0x64, 0xff9b, 0, 0, 0, 0, ..] => {
                    format!("address:{}", Ipv4Addr::from_bits(last_bits))
                }
                // Its prefix for local use (RFC 8215), where each network chooses the place of the client
                [0x64, 0xff9b, 1, ..] => format!("address:{address}"),
                // Teredo (RFC 4380)
                [0x2001, 0, ..] => format!("address:{}", Ipv4Addr::from_bits(!last_bits)),
                _ => format!("address:{}/64", Ipv6Addr::from_bits(address.to_bits() >> 64 << 64)),
            }
        }
        None => {
            tracing::error!(
                target: "api_envelope",
                "the request has no peer address, so all such requests count as one caller; on axum, \
                 serve with `into_make_service_with_connect_info::<SocketAddr>()`",
            );
            "address:unknown".to_owned()
        }
    }
}

/// A proxy was neither an IP address nor a network.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InvalidProxy(String);

impl fmt::Display for InvalidProxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the proxy {:?} is not an address such as 10.0.0.1 or a network such as 10.0.0.0/8",
            self.0
        )
    }
}

impl Error for InvalidProxy {}
