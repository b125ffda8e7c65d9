//! A 307 or 308 keeps its key, and lets it be used once more where it leads.

use std::sync::{Arc, Mutex};

use api_envelope::{Contract, Idempotency, Style};

use super::transactions::bank::Bank;
use crate::support::{Reply, client, databases, redis::fresh_name, send, serve, serve_actix};

/// The host, the path and the query of each run.
type Runs = Arc<Mutex<Vec<String>>>;

/// A request's body has lines like `/old 307 /new`: that URL redirects so. Any other answers 200.
fn answer(runs: &Runs, host: &str, target: &str, body: &str) -> (u16, String) {
    runs.lock().unwrap().push(target.to_owned());
    let rules = body.lines().map(|line| line.splitn(3, ' ').collect::<Vec<_>>());
    let mut rules = rules.filter(|rule| rule[0] == target || rule[0] == format!("{host}{target}"));
    rules.next().map_or((200, "/".into()), |rule| (rule[1].parse().unwrap(), rule[2].into()))
}

async fn servers(keys: Idempotency) -> ([String; 2], Runs) {
    let (runs, layer) = (Runs::default(), Contract::new(Style::Flat).layer());
    let (on_axum, on_actix) = (runs.clone(), runs.clone());
    let handler = async move |head: http::request::Parts, body: String| {
        let host = head.headers["host"].to_str().unwrap();
        let (status, location) = answer(&on_axum, host, &head.uri.to_string(), &body);
        (http::StatusCode::from_u16(status).unwrap(), [("location", location)])
    };
    let first =
        serve(axum::Router::new().fallback(handler).layer(keys.clone()).layer(layer.clone())).await;
    let second = serve_actix!(move || {
        use actix_web::{App, HttpRequest, HttpResponse, web};
        let runs = on_actix.clone();
        let handler = move |head: HttpRequest, body: String| {
            let host = head.headers().get("host").unwrap().to_str().unwrap();
            let (status, location) = answer(&runs, host, &head.uri().to_string(), &body);
            let mut response = HttpResponse::build(status.try_into().unwrap());
            std::future::ready(response.insert_header(("location", location)).finish())
        };
        App::new().default_service(web::to(handler)).wrap(keys.clone()).wrap(layer.clone())
    });
    ([first, second], runs)
}

fn in_memory() -> Idempotency {
    Idempotency::in_memory(|_| Some("user".into()))
}

/// It follows no redirect.
async fn post(url: String, host: &str, key: &str, body: &str) -> Reply {
    let client = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
    let request =
        client.build().unwrap().post(url).header("host", host).header("idempotency-key", key);
    send(request.body(body.to_owned())).await
}

#[tokio::test]
async fn a_client_that_follows_redirects_runs_each_url_once() {
    let bank = Bank::<sqlx::Sqlite>::new(&databases::sqlite().next().unwrap()).await;
    for keys in [in_memory(), bank.keys(1).await.store_timeout(std::time::Duration::from_secs(20))]
    {
        let (bases, runs) = servers(keys).await;
        for base in bases {
            for (rules, expected) in [
                ("/a/b?c 307 /new", &["/new"][..]),
                ("/a/b?c 308 /new?y=1&x=a b#part", &["/new?y=1&x=a%20b"]),
                (&format!("/a/b?c 307 {base}/new"), &["/new"]),
                (&format!("/a/b?c 307 {}", &base[5..]), &["/"]),
                ("/a/b?c 307 b/", &["/a/b/"]),
                ("/a/b?c 307 ./../x/./y/..", &["/x/"]),
                ("/a/b?c 307 ?d", &["/a/b?d"]),
                ("/a/b?c 307 /a b", &["/a%20b"]),
                ("/a/b?c 307 /two\n/two 308 three\n/three 307 /four", &["/two", "/three", "/four"]),
            ] {
                let key = fresh_name();
                for replayed in [None, Some("true")] {
                    let request =
                        client().post(format!("{base}/a/b?c")).header("idempotency-key", &key);
                    let reply = send(request.body(rules.to_owned())).await;
                    assert_eq!(
                        (reply.status, reply.header("idempotent-replayed")),
                        (200, replayed),
                        "{rules}"
                    );
                }
                assert_eq!(std::mem::take(&mut *runs.lock().unwrap())[1..], *expected);
            }
        }
    }
}

#[tokio::test]
async fn the_key_works_nowhere_else_and_counts_once() {
    for replica in 0..2 {
        let (bases, runs) = servers(in_memory().max_keys_per_caller(1)).await;
        let at = async |target: &str, body: &str| {
            post(format!("{}{target}", bases[replica]), "a.test", "k", body).await
        };
        let rules = "/old 307 /new";
        let (first, again) = (at("/old", rules).await, at("/old", rules).await);
        let names =
            |reply: &Reply| Vec::from_iter(reply.headers.keys().map(|name| name.to_string()));
        let added: Vec<String> =
            names(&again).into_iter().filter(|name| !names(&first).contains(name)).collect();
        assert_eq!(
            (again.status, again.header("location"), added),
            (307, Some("/new"), vec!["idempotent-replayed".into()])
        );
        for _ in 0..2 {
            for (target, body, status) in [
                ("/other", rules, 409),
                ("/new?more", rules, 409),
                ("/new", "another body", 409),
                ("/new", rules, 200),
                ("/old", rules, 307),
            ] {
                assert_eq!(at(target, body).await.status, status, "{target}");
            }
        }
        assert_eq!(*runs.lock().unwrap(), ["/old", "/new"]);
    }
}

#[tokio::test]
async fn the_host_of_a_location_counts_and_other_redirects_lead_nowhere() {
    let (bases, runs) = servers(in_memory()).await;
    for base in bases {
        for (rules, host, target, status, run_count) in [
            ("a.test/pay 308 https://B.test:443/pay", "b.test", "/pay", 200, 2),
            ("a.test/pay 308 https://b.test/pay", "a.test", "/pay", 308, 1),
            ("/pay 307 https://b.test/new", "a.test", "/new", 409, 1),
            ("/pay 307 /pay", "a.test", "/pay", 307, 1),
            ("/pay 307 http://a.test/pay", "a.test", "/pay", 307, 1),
            ("/pay 302 /new", "a.test", "/new", 409, 1),
            ("/pay 303 /new", "a.test", "/new", 409, 1),
        ] {
            let key = fresh_name();
            post(format!("{base}/pay"), "a.test", &key, rules).await;
            for _ in 0..2 {
                assert_eq!(
                    post(format!("{base}{target}"), host, &key, rules).await.status,
                    status,
                    "{rules}"
                );
            }
            assert_eq!(std::mem::take(&mut *runs.lock().unwrap()).len(), run_count, "{rules}");
        }
    }
}

#[tokio::test]
async fn stored_follow_ups_and_a_count_with_marks_are_read() {
    let bank = Bank::<sqlx::Sqlite>::new(&databases::sqlite().next().unwrap()).await;
    let ([base, _], runs) = servers(bank.keys(1).await.max_keys_per_caller(2)).await;
    bank.load("format-1.follow-ups.tsv").await;
    for (key, target, status) in [
        ("moved", "/old", 307),
        ("moved", "/new", 201),
        ("method", "/new", 202),
        ("third", "/new", 429),
    ] {
        assert_eq!(post(format!("{base}{target}"), "a.test", key, "").await.status, status);
    }
    assert!(runs.lock().unwrap().is_empty());
}
