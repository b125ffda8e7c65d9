//! Tiers that are chosen for each request.

use std::time::Duration;

use actix_web::{App, web};
use api_envelope::{Contract, RateLimit, caller};
use http::request::Parts;
use serde_json::json;
use tower::ServiceExt;

use super::{MINUTE, SECOND, admitted, on_both_stores, routes};
use crate::support::{
    client,
    redis::{Private, connect, fresh_name, restricted},
    send, serve, serve_actix,
};

/// The tiers of `x-plan: 2/1000 5/60000`, where a window is in milliseconds.
fn plan(request: &Parts) -> Vec<(i64, Duration)> {
    let tier = |text: &str| {
        let (limit, window) = text.split_once('/').unwrap();
        (limit.parse().unwrap(), Duration::from_millis(window.parse().unwrap()))
    };
    request.headers["x-plan"].to_str().unwrap().split_whitespace().map(tier).collect()
}

async fn limiters() -> [RateLimit; 2] {
    on_both_stores(caller::bearer_token).await.map(|it| it.tiers_by(plan).name(&fresh_name()))
}

async fn on_both_frameworks(limiter: RateLimit) -> [String; 2] {
    [
        serve(routes().layer(limiter.clone()).layer(Contract::default().layer())).await,
        serve_actix!(move || {
            let app = App::new().route("/", web::to(async || "")).wrap(limiter.clone());
            app.wrap(Contract::default().layer())
        }),
    ]
}

fn request(base: &str, customer: &str, plan: &str) -> reqwest::RequestBuilder {
    client().get(base).bearer_auth(format!("{base}{customer}")).header("x-plan", plan)
}

#[tokio::test]
async fn each_customer_has_the_tiers_of_its_plan_and_keeps_its_count_when_that_changes() {
    for limiter in limiters().await {
        for base in on_both_frameworks(limiter).await {
            assert_eq!(admitted(12, request(&base, "free", "3/60000")).await, 3);
            assert_eq!(admitted(12, request(&base, "paid", "20/3600000 8/60000")).await, 8);
            // The first moves up, and the second down and up again.
            assert_eq!(admitted(12, request(&base, "free", "10/3600000")).await, 7);
            assert_eq!(admitted(12, request(&base, "paid", "3/60000")).await, 0);
            assert_eq!(admitted(12, request(&base, "paid", "9/60000")).await, 1);
        }
    }
}

#[tokio::test]
async fn redis_keeps_the_requests_for_a_longer_window_than_admitted_them() {
    let redis = Private::start(&[]).await;
    let limiter =
        RateLimit::redis(connect(&restricted(&redis.url).await).await, caller::bearer_token);
    let base = serve(routes().layer(limiter.name("plans").tiers_by(plan))).await;
    let life = async || -> u32 {
        let [key]: [String; 1] = redis.run(&["KEYS", "*"]).await;
        redis.run(&["TTL", &key]).await
    };
    assert_eq!(admitted(3, request(&base, "a", "2/600000")).await, 2);
    assert!((1..=600).contains(&life().await));
    assert_eq!(admitted(3, request(&base, "a", "2/86400000")).await, 0);
    assert!((85_800..=86_400).contains(&life().await));
    // As in memory, a refusal by a shorter window forgets nothing.
    for plan in ["2/600000", "1/300000", "9/1 2/600000"] {
        assert_eq!(admitted(3, request(&base, "a", plan)).await, 0);
        assert!((85_800..=86_400).contains(&life().await));
    }
}

#[tokio::test(start_paused = true)]
async fn in_memory_the_wait_of_a_changed_plan_is_exact() {
    let app =
        routes().layer(RateLimit::in_memory(|_| Some(String::new())).name("p").tiers_by(plan));
    let wait = async |plan: &str| {
        let request = http::Request::builder().header("x-plan", plan).body(String::new()).unwrap();
        let response = app.clone().oneshot(request).await.unwrap();
        response.headers().get("retry-after").map(|it| it.to_str().unwrap().to_owned())
    };
    assert_eq!(wait("1/10000").await, None);
    tokio::time::sleep(9 * SECOND).await;
    assert_eq!(wait("1/100000").await.unwrap(), "91");
    tokio::time::sleep(90 * SECOND).await;
    assert_eq!(wait("1/100000").await.unwrap(), "1");
    tokio::time::sleep(SECOND).await;
    assert_eq!(wait("1/100000").await, None);

    // What the old tier had let go does not come back, also before a sweep has freed it.
    tokio::time::sleep(200 * SECOND).await;
    assert_eq!(wait("1/1000").await, None);
    tokio::time::sleep(SECOND).await;
    assert_eq!(wait("1/100000").await, None);
}

#[tokio::test]
async fn fixed_tiers_apply_too_and_the_headers_have_each_tier_once() {
    for limiter in limiters().await {
        let limiter = limiter.tier(4, MINUTE).headers();
        let base = serve(routes().layer(limiter.clone()).layer(limiter)).await;
        let reply = send(request(&base, "a", "50/3600000 4/60000")).await;
        assert_eq!(
            reply.header("ratelimit"),
            Some(r#""4-in-60s";r=3;t=60, "50-in-3600s";r=49;t=3600"#)
        );
        assert_eq!(admitted(9, request(&base, "b", "50/3600000")).await, 4);
        assert_eq!(admitted(9, request(&base, "c", "2/3600000")).await, 2);
        assert_eq!(admitted(9, request(&base, "d", "")).await, 4);
    }
}

#[tokio::test]
async fn the_tiers_of_two_functions_both_apply() {
    for limiter in limiters().await {
        let base = serve(routes().layer(limiter.tiers_by(|_| [(5, MINUTE)]))).await;
        assert_eq!(admitted(9, request(&base, "a", "2/60000")).await, 2);
        assert_eq!(admitted(9, request(&base, "b", "8/60000")).await, 5);
        assert_eq!(admitted(9, request(&base, "c", "")).await, 5);
        assert_eq!(send(request(&base, "d", "0/60000")).await.status, 500);
    }
}

#[tokio::test]
async fn a_clone_that_chooses_the_same_tiers_counts_a_request_once() {
    for limiter in on_both_stores(caller::bearer_token).await {
        let outer = limiter.name(&fresh_name()).tier(6, MINUTE);
        let base = serve(routes().layer(outer.clone().tiers_by(plan)).layer(outer)).await;
        assert_eq!(admitted(9, request(&base, "a", "")).await, 6);
        assert_eq!(admitted(9, request(&base, "b", "6/60000")).await, 6);
    }
}

#[tokio::test]
async fn a_tier_out_of_range_is_a_logged_500_that_counts_nothing() {
    let (year, many) = (format!("1/{}", 367 * 86_400_000_u64), "9/1000 ".repeat(17));
    for limiter in limiters().await {
        for base in on_both_frameworks(limiter.fail_open()).await {
            for (plan, why) in [
                ("0/1000", "is 1 to 1000000, not 0"),
                ("-1/1000", "not -1"),
                ("1000001/1000", "not 1000001"),
                ("4294967297/1000", "not 4294967297"),
                ("5/1000 5/0", "is 1 ms to 366 days, not 0ns"),
                (&year, "is 1 ms to 366 days"),
                ("1/18446744073709551615", "is 1 ms to 366 days"),
                (&many, "at most 16 tiers"),
                ("", "it gave no tier"),
            ] {
                let reply = send(request(&base, "a", plan)).await;
                assert_eq!(reply.json()["error"]["code"], "INTERNAL", "{plan}");
                assert!(reply.status == 500 && reply.logs()[0].contains(why), "{:?}", reply.logs());
            }
            assert_eq!(admitted(3, request(&base, "a", "2/60000 1000000/31622400000")).await, 2);
            // The function is not asked about a request that has no caller.
            assert_eq!(send(client().get(&base)).await.status, 200);
        }
    }
}

#[tokio::test]
async fn it_needs_a_name_and_a_request() {
    let endless = |_: &Parts| std::iter::repeat((1, MINUTE));
    let unnamed = RateLimit::in_memory(caller::bearer_token).tier(5, MINUTE).tiers_by(endless);
    for (limiter, why) in
        [(unnamed.clone(), "no name: call `.name("), (unnamed.name("n"), "at most 16")]
    {
        let reply = send(request(&on_both_frameworks(limiter.clone()).await[0], "a", "")).await;
        assert!(reply.status == 500 && reply.logs()[0].contains(why));
        assert_eq!(limiter.check("a").await.unwrap_err().kind(), api_envelope::Builtin::Internal);
    }
}

#[test]
fn openapi_says_that_the_rate_differs() {
    let limiter = RateLimit::in_memory(caller::bearer_token).name("plans").tiers_by(plan);
    let operation = |limiter: &RateLimit| {
        let document = json!({"openapi": "3.1.0", "paths": {"/": {"get": {}}}});
        limiter.openapi_json(document, "/")["paths"]["/"]["get"].take()
    };
    assert_eq!(
        operation(&limiter),
        json!({"description": "Each caller is limited to a rate that can differ between callers. Beyond that it gets a 429 with `retry-after`."})
    );
    assert_eq!(
        operation(&limiter.tier(5, SECOND))["x-rate-limit"],
        json!([{"limit": 5, "seconds": 1.0}])
    );
}
