//! Keys over HTTP: one suite for both stores and both frameworks.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use api_envelope::{Contract, Idempotency, Style};
use futures_util::stream;
use tokio::time::sleep;

use super::server::{HEADERS, everywhere, everywhere_with};
use crate::support::{
    Reply, client,
    redis::{eventually, fresh_name, shared},
    send, serve,
};

fn code(reply: &Reply) -> (u16, &str) {
    (reply.status, reply.header("x-error-code").unwrap_or("-"))
}

#[tokio::test]
async fn a_repeat_gets_the_stored_response() {
    everywhere(
        |keys| keys,
        async |server| {
            let first = send(server.request("/work", "k\"1").body("abc")).await;
            let again = send(server.request("/work", r#""k\"1""#).body("abc")).await;
            assert_eq!((first.body.as_str(), first.header("idempotent-replayed")), ("[1,3]", None));
            assert_eq!(
                (again.body.as_str(), again.header("idempotent-replayed")),
                ("[1,3]", Some("true"))
            );
            assert!(
                first.request_id() != again.request_id()
                    && again.header("content-type") == Some("application/json")
            );

            assert_eq!(server.post("/headers", "h").await.header("set-cookie"), Some("a=b"));
            let again = server.post("/headers", "h").await;
            assert_eq!(
                (again.status, HEADERS.map(|(name, _)| again.header(name))),
                (201, [Some("/7"), None, None, None])
            );
            assert_eq!(
                server.post("/chunks", "c").await.body,
                server.post("/chunks", "c").await.body
            );
            assert_eq!(server.runs(), 2);
        },
    )
    .await;
}

#[tokio::test]
async fn a_replay_is_flagged_beside_ok_and_keeps_the_first_id_in_its_body() {
    everywhere_with(
        Contract::new(Style::OkFlag),
        |keys| keys,
        async |server| {
            for (target, replayed) in [
                ("/work", r#"{"ok":true,"replayed":true,"data":[1,0]}"#),
                ("/nowhere", r#"{"ok":false,"replayed":true,"error":{"code":"NOT_FOUND""#),
            ] {
                assert!(!server.post(target, target).await.body.contains("replayed"));
                assert!(server.post(target, target).await.body.starts_with(replayed));
            }
        },
    )
    .await;
    everywhere_with(
        Contract::default(),
        |keys| keys,
        async |server| {
            let (first, again) =
                (server.post("/work?fail", "k").await, server.post("/work?fail", "k").await);
            assert_eq!((again.status, &again.body, server.runs()), (403, &first.body, 1));
            assert!(
                again.body.contains(first.request_id()) && again.request_id() != first.request_id()
            );
        },
    )
    .await;
}

#[tokio::test]
async fn a_key_belongs_to_one_request_of_one_caller() {
    everywhere(
        |keys| keys,
        async |server| {
            server.post("/work?a=1", "k").await;
            let put = client()
                .put(format!("{}/work?a=1", server.base))
                .bearer_auth("token-1")
                .header("idempotency-key", "k");
            for other in [
                server.request("/work?a=2", "k"),
                server.request("/other?a=1", "k"),
                server.request("/work?a=1", "k").body("x"),
                put,
            ] {
                assert_eq!(code(&send(other).await), (409, "idempotency_conflict"));
            }
            let second_caller = client()
                .post(format!("{}/work?a=1", server.base))
                .bearer_auth("token-2")
                .header("idempotency-key", "k");
            assert_eq!(send(second_caller).await.body, "[2,0]");
            assert_eq!(server.post("/work?a=1", "K").await.body, "[3,0]");
            assert_eq!(server.post("/work?a=1", "k").await.body, "[1,0]");
        },
    )
    .await;
}

#[tokio::test]
async fn the_parameters_of_a_quoted_key_are_no_part_of_it() {
    everywhere(
        |keys| keys,
        async |server| {
            for key in [
                "k",
                r#""k";p=1"#,
                r#""k"; a;b=?0;c=-1.5;d=:aGk=:;e=x/y;f=@1;*g_.-=tok"#,
                r#""k";p="a;\"b";q=%"a\";r"#,
            ] {
                assert_eq!(server.post("/work", key).await.body, "[1,0]", "{key}");
            }
            // A bare key is any text.
            assert_eq!(server.post("/work", "k;p=1").await.body, "[2,0]");
            for key in [
                r#""k";"#,
                r#""k";P=1"#,
                r#""k";p="#,
                r#""k";p="a"#,
                r#""k" ;p"#,
                r#""k";p=1, "j""#,
            ] {
                assert_eq!(code(&server.post("/work", key).await), (400, "invalid_input"), "{key}");
            }
        },
    )
    .await;
}

#[tokio::test]
async fn a_bad_request_is_refused_before_the_handler() {
    everywhere(
        |keys| keys.max_key_length(200).max_request_bytes(10),
        async |server| {
            let bare = |path: &str| client().post(format!("{}{path}", server.base));
            let streamed =
                reqwest::Body::wrap_stream(stream::iter([Ok::<_, std::io::Error>("eleven byte")]));
            for (request, expected) in [
                (bare("/required").bearer_auth("t"), (400, "parameter_missing")),
                (server.request("/work", &"k".repeat(201)), (400, "idempotency_key_too_long")),
                (server.request("/work", ""), (400, "invalid_input")),
                (server.request("/work", "\"open"), (400, "invalid_input")),
                (server.request("/work", "\"a\"b"), (400, "invalid_input")),
                (
                    server.request("/work", "a").header("idempotency-key", "b"),
                    (400, "invalid_input"),
                ),
                (bare("/work").header("idempotency-key", "k"), (401, "unauthorized")),
                (server.request("/work", "k").body("eleven byte"), (413, "payload_too_large")),
                (server.request("/work", "k").body(streamed), (413, "payload_too_large")),
            ] {
                let reply = send(request).await;
                assert_eq!(code(&reply), expected);
                assert!(reply.status != 400 || reply.json()["param"] == "Idempotency-Key");
            }
            assert_eq!(server.runs(), 0);

            let read =
                || client().get(format!("{}/required", server.base)).header("idempotency-key", "k");
            let longest = || server.request("/required", &"k".repeat(200)).body("ten bytes!");
            for request in [bare("/work"), bare("/work"), read(), read(), longest(), longest()] {
                assert_eq!(send(request).await.status, 200);
            }
            assert_eq!(server.runs(), 5);
        },
    )
    .await;
}

#[tokio::test]
async fn a_transient_error_or_a_panic_runs_again_unless_the_contract_replays_it() {
    for (contract, runs) in
        [(Contract::default(), 4), (Contract::default().replay_transient_errors(), 2)]
    {
        everywhere_with(
            contract,
            |keys| keys,
            async |server| {
                for (how, status) in [("transient", 502), ("panic", 500)].repeat(2) {
                    let reply = server.post(&format!("/work?fail={how}"), how).await;
                    assert_eq!(
                        (reply.status, reply.logs().len()),
                        (status, usize::from(reply.header("idempotent-replayed").is_none()))
                    );
                }
                assert_eq!(server.runs(), runs);
            },
        )
        .await;
    }
}

#[tokio::test]
async fn a_run_outlives_its_client_and_its_lease() {
    everywhere(
        |keys| keys.lease(Duration::from_millis(900)),
        async |server| {
            let first = tokio::spawn(send(server.request("/work?wait", "k")));
            eventually(async || server.runs() == 1).await;
            first.abort();
            sleep(Duration::from_secs(2)).await;

            let early = server.post("/work?wait", "k").await;
            assert_eq!(code(&early), (409, "idempotency_in_progress"));
            assert_eq!(
                (early.header("retry-after"), early.header("x-should-retry")),
                (Some("1"), Some("true"))
            );
            server.state.gate.add_permits(1);
            eventually(async || server.post("/work?wait", "k").await.body == "[1,0]").await;
            assert_eq!(server.runs(), 1);
        },
    )
    .await;
}

#[tokio::test]
async fn a_response_that_cannot_be_stored_is_delivered_and_not_repeated() {
    everywhere(
        |keys| keys.max_response_bytes(1500),
        async |server| {
            assert_eq!(
                server.post("/chunks", "k").await.body,
                ["a", "b", "c", "d"].map(|letter| letter.repeat(1000)).concat()
            );
            assert!(server.post("/chunks", "k").await.body.contains("too large to keep"));
            assert_eq!(server.runs(), 1);
        },
    )
    .await;
    everywhere(
        |keys| keys,
        async |server| {
            assert!(
                server
                    .request("/events", "k")
                    .send()
                    .await
                    .unwrap()
                    .chunk()
                    .await
                    .unwrap()
                    .is_some()
            );
            assert_eq!(
                (code(&server.post("/events", "k").await), server.runs()),
                ((409, "idempotency_conflict"), 1)
            );
        },
    )
    .await;
}

#[tokio::test]
async fn a_key_is_forgotten_after_its_lifetime() {
    everywhere(
        |keys| keys.lifetime(Duration::from_millis(100)),
        async |server| {
            server.post("/work", "k").await;
            sleep(Duration::from_millis(200)).await;
            assert_eq!(server.post("/other", "k").await.body, "[2,0]");
        },
    )
    .await;
}

#[tokio::test]
async fn a_body_that_stalls_or_panics_does_not_free_its_key() {
    everywhere(
        |keys| keys,
        async |server| {
            assert!(
                server
                    .request("/slow", "/slow")
                    .send()
                    .await
                    .unwrap()
                    .chunk()
                    .await
                    .unwrap()
                    .is_some()
            );
            assert_eq!(server.post("/broken", "/broken").await.status, 500);
            for path in ["/slow", "/broken"] {
                assert_eq!(code(&server.post(path, path).await), (409, "idempotency_conflict"));
            }
            assert_eq!(server.runs(), 2);
        },
    )
    .await;
}

#[tokio::test]
async fn a_route_on_redis_is_shared_whatever_the_layer_around_it_uses() {
    let (name, connection, runs) = (fresh_name(), shared().await, Arc::new(AtomicUsize::new(0)));
    let on_redis = || Idempotency::redis(connection.clone(), |_| Some("c".into())).name(&name);
    for outer in [
        Idempotency::in_memory(|_| Some("c".into())),
        Idempotency::in_memory(|_| Some("c".into())),
        on_redis(),
    ] {
        let runs = runs.clone();
        let handler =
            axum::routing::post(
                move || async move { runs.fetch_add(1, Ordering::SeqCst).to_string() },
            );
        let replica =
            serve(axum::Router::new().route("/", handler.layer(on_redis())).layer(outer)).await;
        assert_eq!(send(client().post(replica).header("idempotency-key", "k")).await.body, "0");
    }
}

#[tokio::test]
async fn the_order_of_members_does_not_count_inside_a_list_but_that_of_items_does() {
    let keys = Idempotency::in_memory(|_| Some("me".into()));
    let base = serve(axum::Router::new().fallback(async || "").layer(keys)).await;
    for (body, status) in [
        (r#"{"a":[1,{"b":2,"c":3}],"d":4}"#, 200),
        (r#"{"d":4,"a":[1,{"c":3,"b":2}]}"#, 200),
        (r#"{"a":[{"b":2,"c":3},1],"d":4}"#, 409),
    ] {
        let request = client().post(&base).header("idempotency-key", "k");
        let request = request.header("content-type", "application/json").body(body);
        assert_eq!(send(request).await.status, status, "{body}");
    }
}
