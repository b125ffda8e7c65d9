//! Rolling windows, on both stores and both frameworks.

mod headers;
mod plans;
mod twice;

use std::{net::SocketAddr, time::Duration};

use api_envelope::{ApiError, Builtin, Contract, RateLimit, Style, caller, store::MemoryStore};
use axum::{Router, routing};
use http::request::Parts;
use tokio::time::{advance, sleep};

use crate::support::{
    client, get,
    redis::{fresh_name, shared},
    send, serve, serve_actix,
};

const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_secs(60);

async fn on_both_stores(
    caller: impl Fn(&Parts) -> Option<String> + Clone + Send + Sync + 'static,
) -> [RateLimit; 2] {
    [
        RateLimit::in_memory(caller.clone()),
        RateLimit::redis(shared().await, caller).name(&fresh_name()),
    ]
}

fn routes() -> Router {
    Router::new().route("/", routing::get(async || ""))
}

/// How many of `count` requests get through.
async fn admitted(count: usize, request: reqwest::RequestBuilder) -> usize {
    let replies =
        futures_util::future::join_all((0..count).map(|_| send(request.try_clone().unwrap())))
            .await;
    assert!(replies.iter().all(|reply| reply.status == 200 || reply.status == 429));
    replies.iter().filter(|reply| reply.status == 200).count()
}

/// Sends as fast as allowed, on a paused clock, for `span`. Returns how many were admitted.
async fn greedy(limiter: &RateLimit, span: Duration) -> usize {
    let (start, mut count) = (tokio::time::Instant::now(), 0);
    while start.elapsed() < span {
        match limiter.check("c").await {
            Ok(()) => count += 1,
            Err(refusal) => advance(refusal.retry_after().unwrap()).await,
        }
    }
    count
}

#[tokio::test]
async fn a_token_has_a_burst_tier_and_a_long_one() {
    let tiers = |limiter: RateLimit| limiter.tier(20, 10 * SECOND).tier(600, 15 * MINUTE);
    for limiter in on_both_stores(caller::bearer_token).await {
        let base = serve(routes().layer(tiers(limiter))).await;
        assert_eq!(admitted(25, client().get(&base).bearer_auth("a")).await, 20);
        assert_eq!(
            admitted(25, client().get(&base).header("authorization", "bearer  b")).await,
            20
        );
        assert_eq!(admitted(25, client().get(&base).basic_auth("a", Some("b"))).await, 25);
    }
    tokio::time::pause();
    assert_eq!(greedy(&tiers(RateLimit::in_memory(|_| None)), 15 * MINUTE).await, 600);
}

#[tokio::test]
async fn a_user_gets_more_than_an_anonymous_address() {
    let anonymous = |request: &Parts| {
        caller::peer_address(request).filter(|_| caller::bearer_token(request).is_none())
    };
    for (users, addresses) in
        on_both_stores(caller::bearer_token).await.into_iter().zip(on_both_stores(anonymous).await)
    {
        let base =
            serve(routes().layer(users.tier(100, MINUTE)).layer(addresses.tier(20, MINUTE))).await;
        assert_eq!(admitted(25, client().get(&base)).await, 20);
        assert_eq!(
            admitted(1, client().get(&base).header("x-forwarded-for", "192.0.2.1")).await,
            0
        );
        assert_eq!(admitted(105, client().get(&base).bearer_auth("a")).await, 100);
    }
}

#[tokio::test]
async fn one_route_has_three_tiers() {
    let tiers = |limiter: RateLimit| {
        limiter.tier(10, MINUTE).tier(30, 60 * MINUTE).tier(150, 24 * 60 * MINUTE)
    };
    for limiter in on_both_stores(caller::peer_address).await {
        let base =
            serve(routes().route("/export", routing::get(async || "").layer(tiers(limiter)))).await;
        assert_eq!(admitted(12, client().get(format!("{base}/export"))).await, 10);
        assert_eq!(admitted(12, client().get(&base)).await, 12);
    }
    tokio::time::pause();
    for (minutes, expected) in [(1, 10), (60, 30), (24 * 60, 150)] {
        assert_eq!(
            greedy(&tiers(RateLimit::in_memory(|_| None)), minutes * MINUTE).await,
            expected
        );
    }
}

#[tokio::test]
async fn a_client_that_names_itself_has_a_bucket_of_its_own() {
    let named = caller::header("X-Client");
    for limiter in
        on_both_stores(move |request| named(request).or_else(|| caller::peer_address(request)))
            .await
    {
        let base = serve(routes().layer(limiter.tier(2, MINUTE))).await;
        for (name, expected) in [("", 2), ("cli", 2), ("address:127.0.0.1", 2), ("cli", 0)] {
            assert_eq!(admitted(3, client().get(&base).header("x-client", name)).await, expected);
        }
    }
}

#[tokio::test]
async fn a_refusal_spends_nothing_and_its_wait_is_enough() {
    let test = async |base: String| {
        assert_eq!(admitted(2, client().get(&base)).await, 1);
        let refused = get(&base).await;
        assert_eq!(
            refused.body,
            r#"{"ok":false,"errors":[{"code":"rate_limited","message":"Too many requests."}]}"#
        );
        assert_eq!(refused.header("x-should-retry"), Some("true"));
        sleep(refused.header("retry-after").unwrap().parse::<u32>().unwrap() * SECOND).await;
        assert_eq!(get(&base).await.status, 200);
        // Now the tier of a minute is the one to wait for.
        assert!(get(&base).await.header("retry-after").unwrap().parse::<u32>().unwrap() > 30);
    };
    let layer = Contract::new(Style::ErrorList).layer();
    let limiters = async || {
        on_both_stores(caller::peer_address)
            .await
            .map(|limiter| limiter.tier(2, MINUTE).tier(1, 2 * SECOND))
    };
    let mut bases = Vec::new();
    for (for_axum, for_actix) in limiters().await.into_iter().zip(limiters().await) {
        bases.push(serve(routes().layer(for_axum).layer(layer.clone())).await);
        let layer = layer.clone();
        bases.push(serve_actix!(move || {
            actix_web::App::new()
                .default_service(actix_web::web::to(async || ""))
                .wrap(for_actix.clone())
                .wrap(layer.clone())
        }));
    }
    futures_util::future::join_all(bases.into_iter().map(test)).await;
}

#[tokio::test(start_paused = true)]
async fn the_limiter_agrees_with_a_plain_list_of_times() {
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..200 {
        let tiers: Vec<(usize, u64)> =
            (0..rng.usize(1..4)).map(|_| (rng.usize(1..8), rng.u64(1..60) * 500)).collect();
        let add = |limiter: RateLimit, &(limit, window)| {
            limiter.tier(limit as u32, Duration::from_millis(window))
        };
        let limiter = tiers.iter().fold(RateLimit::in_memory(|_| None), add);
        let (mut now, mut times) = (0, [Vec::<u64>::new(), Vec::new()]);
        for _ in 0..100 {
            let (step, who) = (rng.choice([0, 0, 500, 1000, 9000]).unwrap(), rng.usize(..2));
            advance(Duration::from_millis(step)).await;
            now += step;
            let fits = |at: u64| {
                tiers.iter().all(|&(limit, window)| {
                    times[who].iter().filter(|t| at - **t < window).count() < limit
                })
            };
            let wait = (0..).step_by(500).find(|wait| fits(now + wait)).filter(|wait| *wait > 0);
            let got = limiter
                .check(["a", "b"][who])
                .await
                .err()
                .map(|refusal| refusal.retry_after().unwrap());
            assert_eq!(got, wait.map(Duration::from_millis), "{tiers:?}");
            times[who].extend(wait.is_none().then_some(now));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn memory_is_bounded_and_comes_back() {
    let store = MemoryStore::new().max_callers(900_000);
    let limiter = RateLimit::new(store.clone(), |_| None).tier(1, MINUTE);
    let mut refused = 0;
    for caller in 0..1_000_000 {
        refused += usize::from(limiter.check(&caller.to_string()).await.is_err());
    }
    assert_eq!(refused, 100_000);
    let full = limiter.check("new").await.unwrap_err();
    assert_eq!((full.kind(), full.retry_after()), (Builtin::Unavailable, Some(MINUTE)));
    assert_eq!(limiter.check("0").await.unwrap_err().kind(), Builtin::RateLimited);
    assert!(limiter.clone().fail_open().check("new").await.is_ok());

    sleep(MINUTE + 11 * SECOND).await;
    assert!(format!("{store:?}").contains("callers: 0"));
}

#[tokio::test]
async fn limiters_on_one_store_count_apart_by_name_or_tiers() {
    let limiter = RateLimit::new(MemoryStore::new(), |_| None);
    assert_eq!(limiter.check("c").await.unwrap_err().kind(), Builtin::Internal);
    let one = limiter.clone().tier(1, MINUTE);
    for distinct in [one.clone(), one.clone().name("export"), limiter.tier(1, 2 * MINUTE)] {
        assert!(distinct.check("c").await.is_ok() && distinct.check("c").await.is_err());
    }
    assert!(std::panic::catch_unwind(|| RateLimit::in_memory(|_| None).tier(0, MINUTE)).is_err());
    assert!(
        std::panic::catch_unwind(|| RateLimit::in_memory(|_| None).tier(1, Duration::MAX)).is_err()
    );
}

#[tokio::test]
async fn a_limiter_and_its_memory_store_share_one_count() {
    let store = MemoryStore::new();
    let limiter = RateLimit::new(store.clone(), |_| Some("c".into())).tier(2, MINUTE).name("c");
    let base = serve(routes().layer(limiter.clone().headers())).await;
    assert!(limiter.check("c").await.is_ok());
    assert_eq!(admitted(3, client().get(&base)).await, 1);
    assert_eq!(limiter.check("c").await.unwrap_err().kind(), Builtin::RateLimited);
    // No pair of a name and a caller is taken for another.
    for (name, caller) in [("a", "b"), ("b", "a"), ("ab", ""), ("", "ab"), ("d", "d")] {
        let other = RateLimit::new(store.clone(), |_| None).tier(1, MINUTE).name(name);
        assert!(other.check(caller).await.is_ok(), "{name} {caller}");
    }
}

#[test]
fn forwarding_headers_count_only_behind_named_proxies() {
    let client = caller::behind_proxies(["10.0.0.0/8", "::1"]).unwrap();
    for (peer, forwarded, expected) in [
        ("192.0.2.9:1", &["192.0.2.1"][..], "192.0.2.9"),
        ("10.0.0.1:1", &[], "10.0.0.1"),
        ("10.0.0.1:1", &["192.0.2.66, 192.0.2.1, 10.2.0.1"], "192.0.2.1"),
        ("[::ffff:10.0.0.1]:1", &["192.0.2.66", "192.0.2.1:8080"], "192.0.2.1"),
        ("[::1]:1", &["[2001:db8::7]:443"], "2001:db8::/64"),
        ("10.0.0.1:1", &["192.0.2.66, unknown"], "10.0.0.1"),
    ] {
        let request = http::Request::builder().extension(peer.parse::<SocketAddr>().unwrap());
        let request = forwarded
            .iter()
            .fold(request, |request, line| request.header("x-forwarded-for", *line));
        assert_eq!(
            client(&request.body(()).unwrap().into_parts().0).unwrap(),
            format!("address:{expected}")
        );
    }
    assert_eq!(
        caller::peer_address(&http::Request::new(()).into_parts().0).unwrap(),
        "address:unknown"
    );
    assert!(
        caller::behind_proxies(["proxy.example"])
            .err()
            .unwrap()
            .to_string()
            .contains("\"proxy.example\" is not")
    );
}

#[test]
fn each_ipv4_client_behind_a_translator_is_one_caller() {
    for (peer, name) in [
        ("64:ff9b::192.0.2.1", "192.0.2.1"),
        ("64:ff9b::192.0.2.2", "192.0.2.2"),
        ("64:ff9b:1::c000:201", "64:ff9b:1::c000:201"),
        // A Teredo address ends in its client's, with each bit inverted.
        ("2001:0:4136:e378:8000:63bf:3fff:fdd2", "192.0.2.45"),
        ("64:ff9b:0:0:1::c000:201", "64:ff9b::/64"),
        ("2001:db8::192.0.2.1", "2001:db8::/64"),
    ] {
        let request = |peer: &str, forwarded: &str| {
            let peer = SocketAddr::new(peer.parse().unwrap(), 1);
            let request =
                http::Request::builder().extension(peer).header("x-forwarded-for", forwarded);
            request.body(()).unwrap().into_parts().0
        };
        let behind_proxy = caller::behind_proxies(["10.0.0.1"]).unwrap();
        let names =
            [caller::peer_address(&request(peer, "")), behind_proxy(&request("10.0.0.1", peer))];
        assert_eq!(names.map(Option::unwrap), [(); 2].map(|()| format!("address:{name}")));
    }
}
