//! A request that meets one limiter twice.

use actix_web::{App, web};
use api_envelope::{RateLimit, caller};
use axum::{Router, routing};

use super::{MINUTE, admitted, on_both_stores};
use crate::support::{client, send, serve, serve_actix};

async fn on_both_frameworks(outer: RateLimit, inner: RateLimit) -> [String; 2] {
    let route = routing::get(async || "").layer(inner.clone());
    [
        serve(Router::new().route("/", route).layer(outer.clone())).await,
        serve_actix!(move || {
            let resource = web::resource("/").to(async || "").wrap(inner.clone());
            App::new().service(resource).wrap(outer.clone())
        }),
    ]
}

#[tokio::test]
async fn a_limiter_and_its_clone_count_a_request_once() {
    for limiter in on_both_stores(caller::bearer_token).await {
        let limiter = limiter.tier(6, MINUTE);
        let headers = limiter.clone().headers();
        for (outer, inner) in [
            (limiter.clone(), limiter.clone()),
            (headers.clone(), headers.clone()),
            (limiter.clone().fail_open(), headers),
        ] {
            for base in on_both_frameworks(outer, inner).await {
                assert_eq!(admitted(9, client().get(&base).bearer_auth(&base)).await, 6);
            }
        }
    }
}

#[tokio::test]
async fn its_headers_are_sent_once_and_other_limiters_still_count() {
    let new = || RateLimit::in_memory(caller::bearer_token).tier(6, MINUTE);
    let headers = new().headers();
    for base in on_both_frameworks(headers.clone(), headers).await {
        let reply = send(client().get(&base).bearer_auth(&base)).await;
        assert_eq!(reply.header("ratelimit"), Some(r#""6-in-60s";r=5;t=60"#));
    }
    let limiter = new();
    for base in on_both_frameworks(limiter.clone(), limiter.tier(2, 2 * MINUTE)).await {
        assert_eq!(admitted(9, client().get(&base).bearer_auth(&base)).await, 2);
    }
    let inner = new();
    for base in on_both_frameworks(new(), inner.clone()).await {
        assert_eq!(admitted(6, client().get(&base).bearer_auth(&base)).await, 6);
        assert!(inner.check(&format!("token:{base}")).await.is_err());
    }
}
