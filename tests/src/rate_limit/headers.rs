//! What a limiter tells a client, and which headers tell it who is calling.

use std::{net::SocketAddr, time::Duration};

use api_envelope::{
    Contract, RateLimit, caller,
    store::{RateLimitStore, StoreFuture, Tier},
};
use axum::Router;
use http::Method;

use crate::support::{
    Reply, client, get,
    redis::{fresh_name, shared},
    send, serve, serve_actix,
};

const HOUR: Duration = Duration::from_secs(3600);

/// A header, with each `t` and reset rounded up to hours.
fn field(reply: &Reply, name: &str) -> String {
    let hours = |seconds: &str| format!("{}h", seconds.parse::<u64>().unwrap().div_ceil(3600));
    let item = |item: &str| {
        item.split_once(";t=")
            .map_or(item.to_owned(), |(start, wait)| format!("{start};t={}", hours(wait)))
    };
    let value = reply.header(name).unwrap();
    if name.ends_with("reset") {
        hours(value)
    } else {
        value.split(", ").map(item).collect::<Vec<_>>().join(", ")
    }
}

#[tokio::test]
async fn a_client_is_told_what_it_has_left() {
    for (on_redis, on_actix) in [(false, false), (false, true), (true, false), (true, true)] {
        let caller = |_: &_| Some("c".to_owned());
        let inner = if on_redis {
            RateLimit::redis(shared().await, caller).name(&fresh_name())
        } else {
            RateLimit::in_memory(caller)
        };
        let inner = inner.tier(2, HOUR).tier(5, 2 * HOUR).headers();
        let (outer, layer) =
            (RateLimit::in_memory(caller).tier(9, HOUR).headers(), Contract::default().layer());
        let base = match on_actix {
            true => serve_actix!(move || actix_web::App::new()
                .default_service(actix_web::web::to(async || ""))
                .wrap(inner.clone())
                .wrap(outer.clone())
                .wrap(layer.clone())),
            false => {
                serve(Router::new().fallback(async || "").layer(inner).layer(outer).layer(layer))
                    .await
            }
        };
        let preflight = client()
            .request(Method::OPTIONS, &base)
            .header("origin", "null")
            .header("access-control-request-method", "POST");
        assert_eq!(send(preflight).await.header("ratelimit"), None);
        for (status, [a, b, c]) in [(200, [1, 4, 8]), (200, [0, 3, 7]), (429, [0, 3, 6])] {
            let reply = get(&base).await;
            assert_eq!(reply.status, status);
            assert_eq!(
                field(&reply, "ratelimit-policy"),
                r#""2-in-3600s";q=2;w=3600, "5-in-7200s";q=5;w=7200, "9-in-3600s";q=9;w=3600"#
            );
            assert_eq!(
                field(&reply, "ratelimit"),
                format!(
                    r#""2-in-3600s";r={a};t=1h, "5-in-7200s";r={b};t=2h, "9-in-3600s";r={c};t=1h"#
                )
            );
            assert_eq!(
                ["limit", "remaining", "reset"]
                    .map(|name| field(&reply, &format!("x-ratelimit-{name}"))),
                ["2", &a.to_string(), "1h"]
            );
            assert_eq!(
                reply.header("retry-after"),
                reply.header("x-ratelimit-reset").filter(|_| status == 429)
            );
        }
    }
}

#[tokio::test]
async fn the_usual_headers_are_of_the_tier_with_the_least_left_and_then_the_longest_wait() {
    for (tiers, expected) in [
        ([(5, 2), (2, 1)], ["2", "1h"]),
        ([(5, 1), (2, 2)], ["2", "2h"]),
        ([(2, 1), (2, 3)], ["2", "3h"]),
        ([(2, 3), (2, 1)], ["2", "3h"]),
    ] {
        let limiter = RateLimit::in_memory(|_| Some("c".to_owned())).headers();
        let limiter =
            tiers.into_iter().fold(limiter, |it, (limit, hours)| it.tier(limit, hours * HOUR));
        let reply = get(serve(Router::new().fallback(async || "").layer(limiter)).await).await;
        assert_eq!(
            ["limit", "reset"].map(|name| field(&reply, &format!("x-ratelimit-{name}"))),
            expected,
            "{tiers:?}"
        );
    }
}

#[tokio::test]
async fn only_a_whole_preflight_is_free() {
    let limiter = RateLimit::in_memory(|_| Some("c".to_owned())).tier(9, HOUR).headers();
    let base = serve(Router::new().fallback(async || "").layer(limiter)).await;
    for request in [
        client().request(Method::OPTIONS, &base),
        client()
            .get(&base)
            .header("origin", "null")
            .header("access-control-request-method", "POST"),
    ] {
        assert!(send(request).await.header("ratelimit").is_some());
    }
}

#[tokio::test]
async fn a_store_with_only_admit_gives_the_policy() {
    struct Open;
    impl RateLimitStore for Open {
        fn admit<'a>(
            &'a self,
            _: &'a str,
            _: &'a str,
            _: &'a [Tier],
        ) -> StoreFuture<'a, Option<Duration>> {
            Box::pin(async { Ok(None) })
        }
    }
    let limiter =
        RateLimit::new(Open, caller::peer_address).tier(1, Duration::from_millis(500)).headers();
    let reply = get(serve(Router::new().fallback(async || "").layer(limiter)).await).await;
    assert_eq!(
        [reply.header("ratelimit-policy"), reply.header("ratelimit")],
        [Some("\"1-in-0.5s\";q=1;w=1"), None]
    );
}

#[test]
fn a_proxys_own_header_names_the_client() {
    for (header, value, peer, expected) in [
        ("x-real-ip", "192.0.2.1", "10.0.0.1:1", "192.0.2.1"),
        ("x-real-ip", "192.0.2.1", "198.51.100.1:1", "198.51.100.1"),
        (
            "forwarded",
            "for=192.0.2.9, For=\"192.0.2.1:80\";proto=https, by=10.0.0.1;for=10.0.0.2",
            "10.0.0.1:1",
            "192.0.2.1",
        ),
        ("forwarded", "for=\"[2001:db8::1]:4711\"", "10.0.0.1:1", "2001:db8::/64"),
        ("forwarded", "for=\"192.0.2.9, for=192.0.2.1", "10.0.0.1:1", "192.0.2.1"),
        ("forwarded", r#"for=192.0.2.1;host="a\",for=192.0.2.9;b=\\""#, "10.0.0.1:1", "192.0.2.1"),
        ("forwarded", "for=192.0.2.9, for=unknown", "10.0.0.1:1", "10.0.0.1"),
    ] {
        let request =
            http::Request::builder().header(header, value).header("x-forwarded-for", "192.0.2.9");
        let request =
            request.extension(peer.parse::<SocketAddr>().unwrap()).body(()).unwrap().into_parts().0;
        assert_eq!(
            caller::behind_proxies_with(header, ["10.0.0.0/8"]).unwrap()(&request).unwrap(),
            format!("address:{expected}"),
            "{value}"
        );
    }
}
