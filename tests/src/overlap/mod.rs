//! A deploy that overlaps: the latest release and the present crate serve one API, and each reads the
//! cursors and the records that the other wrote. `tests/release` builds both from `overlap/service.rs`.

mod inputs;

use std::{collections::BTreeSet, process::Command};

use sqlx::{MySql, Postgres, Sqlite};

use crate::{
    idempotency::transactions::bank::{Bank, Db},
    support::{
        Reply, client,
        databases::{self, Server},
        process::{self, Running, provided},
        redis::{eventually, fresh_name},
        send,
    },
};

const NOTES: &str = "CREATE TABLE notes (id BIGINT PRIMARY KEY, title VARCHAR(9) NOT NULL, stars BIGINT);
    INSERT INTO notes VALUES (1, 'b', 2), (2, 'a', NULL), (3, 'b', NULL), (4, 'a', 2), (5, 'c', 7), (6, 'b', 2)";

struct Replica {
    name: &'static str,
    base: String,
    _process: Running,
}

impl Replica {
    async fn get(&self, target: &str) -> Reply {
        send(client().get(format!("{}{target}", self.base)).header("x-user", "ada")).await
    }

    /// A keyed request, by a user of its own for each replica that writes first.
    fn post(&self, target: &str, user: &Self, key: &str) -> reqwest::RequestBuilder {
        let request = client().post(format!("{}{target}", self.base));
        request.header("x-user", user.name).header("idempotency-key", key)
    }
}

async fn deploy<DB: Db>(bank: &Bank<DB>) -> [Replica; 2] {
    let keys = fresh_name();
    ["released", "present"].map(|name| {
        let mut command = Command::new(process::built(&format!("examples/{name}_service")));
        command.args([name, &bank.url, &provided("TEST_REDIS_URL"), &keys]);
        let (_process, base) = process::start(&mut command);
        Replica { name, base, _process }
    })
}

/// Runs a generic async function on each server.
macro_rules! on_every_server {
    ($check:ident) => {
        for server in databases::postgres() {
            $check::<Postgres>(&server).await;
        }
        for server in databases::mysql() {
            $check::<MySql>(&server).await;
        }
        for server in databases::sqlite() {
            $check::<Sqlite>(&server).await;
        }
    };
}

/// Walks to the end and back, one row a page, and asks the replicas in turn. Gives the ids of each way,
/// in the order of the sort. `formats` gains the start of each cursor.
async fn walk(
    replicas: [&Replica; 2],
    list: &str,
    formats: &mut BTreeSet<String>,
) -> [Vec<i64>; 2] {
    let (mut turns, mut cursor) = (replicas.into_iter().cycle(), String::new());
    let mut ways = [Vec::new(), Vec::new()];
    for (ids, onward) in ways.iter_mut().zip(["next_cursor", "prev_cursor"]) {
        loop {
            let replica = turns.next().unwrap();
            let reply = replica.get(&format!("{list}&limit=1&cursor={cursor}")).await;
            assert_eq!(reply.status, 200, "{list} on the {} crate: {}", replica.name, reply.body);
            let page = reply.json();
            ids.push(page["items"][0]["id"].as_i64().unwrap());
            let Some(next) = page[onward].as_str() else { break };
            assert!(ids.len() < 10, "{list} never ends");
            formats.insert(next[..2].to_owned());
            cursor = next.to_owned();
        }
    }
    ways[1].reverse();
    ways
}

#[tokio::test]
#[ignore = "run by tests/release"]
async fn a_walk_goes_on_at_either_release() {
    async fn check<DB: Db>(server: &Server) {
        let bank = Bank::<DB>::new(server).await;
        bank.run(NOTES).await;
        let ([released, present], mut formats) = (deploy(&bank).await, BTreeSet::new());
        for (list, order) in [
            ("notes?sort=newest", "ORDER BY id DESC"),
            ("notes?sort=title", "ORDER BY title, id DESC"),
            ("notes?sort=stars", "ORDER BY stars DESC, id"),
            (
                "notes?sort=title&without=4&without=3",
                "WHERE id NOT IN (3, 4) ORDER BY title, id DESC",
            ),
            ("notes?without[]=2", "WHERE id <> 2 ORDER BY id DESC"),
            ("titles?", "ORDER BY title, id DESC"),
        ] {
            let expected = bank.run(&format!("SELECT id FROM notes {order}")).await;
            for list in [format!("/open/{list}"), format!("/sealed/{list}")] {
                for replicas in [[&released, &present], [&present, &released]] {
                    assert_eq!(
                        walk(replicas, &list, &mut formats).await,
                        [&*expected; 2],
                        "{list}"
                    );
                }
            }
        }
        assert_eq!(Vec::from_iter(formats), ["1s", "1u", "2s", "2u"]);
    }
    on_every_server!(check);
}

/// `reader` gets each retry of a request that `writer` has answered. Three of those requests succeed.
async fn check_records(writer: &Replica, reader: &Replica, path: &str) {
    let code = |reply: Reply| reply.json()["error"]["code"].as_str().unwrap().to_owned();
    // The same request in two spellings, as a client can send it on a retry.
    for (key, query, status, content_type, bodies) in [
        ("json", "", 200, "application/json", [r#"{"b": 1, "a": 2}"#, r#"{"a":2,"b":1}"#]),
        (
            "form",
            "?y=1&x=2",
            200,
            "application/x-www-form-urlencoded",
            ["b=1+2&a=2", "a=2&b=1%202"],
        ),
        ("error", "?then=decline", 402, "text/plain", ["pay"; 2]),
    ] {
        let request = |to: &Replica, account: &str, body: &'static str| {
            let request =
                to.post(&format!("{path}{query}"), writer, key).header("x-account", account);
            send(request.header("content-type", content_type).body(body))
        };
        let first = request(writer, "1", bodies[0]).await;
        assert!(first.status == status && first.body.contains(writer.name), "{first:?}");
        for body in bodies {
            let again = request(reader, "1", body).await;
            assert_eq!((again.status, &again.body), (status, &first.body));
            assert_eq!(again.header("idempotent-replayed"), Some("true"));
        }
        assert_eq!(code(request(reader, "1", "[]").await), "IDEMPOTENCY_CONFLICT");
        assert_eq!(code(request(reader, "2", bodies[0]).await), "IDEMPOTENCY_CONFLICT");
    }

    let large = format!("{path}?then=large");
    assert_eq!(send(writer.post(&large, writer, "large")).await.status, 200);
    assert_eq!(code(send(reader.post(&large, writer, "large")).await), "IDEMPOTENCY_CONFLICT");
}

#[tokio::test]
#[ignore = "run by tests/release"]
async fn a_retry_is_replayed_at_either_release() {
    async fn check<DB: Db>(server: &Server) {
        let bank = Bank::<DB>::new(server).await;
        let [released, present] = deploy(&bank).await;
        for path in ["/table", "/redis"] {
            check_records(&released, &present, path).await;
            check_records(&present, &released, path).await;
        }
        assert_eq!(bank.payments().await.len(), 6);
    }
    on_every_server!(check);
}

/// JSON, a form or a multipart body, with few names, so that they repeat. Some are malformed.
fn random_body(rng: &mut fastrand::Rng) -> (&'static str, String) {
    fn text(rng: &mut fastrand::Rng, pieces: &str, most: u8) -> String {
        let pieces: Vec<&str> = pieces.split('|').collect();
        (0..rng.u8(..most)).map(|_| pieces[rng.usize(..pieces.len())]).collect()
    }
    fn json(rng: &mut fastrand::Rng, depth: u8) -> String {
        let pieces = r#"a|a|b|!| |é|,|:|]|}|\"|\\|\/|\n|\u0061|\u0022|\u000A|\u001F|\u007f|\uD83D\ude00|\ud800"#;
        let string = |rng: &mut fastrand::Rng| format!("\"{}\"", text(rng, pieces, 3));
        let items = 0..rng.u8(..5);
        match rng.u8(if depth < 4 { 0..6 } else { 3..6 }) {
            0 => format!("[ {}]", Vec::from_iter(items.map(|_| json(rng, depth + 1))).join(",")),
            1 | 2 => {
                let members = items.map(|_| format!("{} :\n{}", string(rng), json(rng, depth + 1)));
                format!("{{{}}}", Vec::from_iter(members).join(", "))
            }
            3 => string(rng),
            _ => rng.choice(["1", "-1.50e+3", "null", "true"]).unwrap().to_owned(),
        }
    }
    match rng.u8(..8) {
        0..3 => (
            "application/x-www-form-urlencoded",
            text(rng, "a|b|Z|1|~|é|&|&|=|=|+|%|%2|%41|%26|%3d|[|]|[]|%5B|%5d", 30),
        ),
        3 => (
            "multipart/mixed; boundary=b",
            format!("--b{}", text(rng, "a|\r\n|\r\n--b|\r\n--b--|--", 6)),
        ),
        4 => {
            let depth = rng.usize(62..66);
            (
                "application/json",
                format!("{} {}{}", "[".repeat(depth), json(rng, 3), "]".repeat(depth)),
            )
        }
        _ => ("application/json", json(rng, 0) + &text(rng, " | | | |]|1", 2)),
    }
}

#[tokio::test]
#[ignore = "run by tests/release"]
async fn any_body_has_one_fingerprint_and_a_redirect_is_replayed_at_either_release() {
    let bank = Bank::<Sqlite>::new(&databases::sqlite().next().unwrap()).await;
    let (replicas, mut rng) = (deploy(&bank).await, fastrand::Rng::with_seed(23));
    let client = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
    let client = client.build().unwrap();
    for user in 0..3000 {
        let (media, body) = random_body(&mut rng);
        let (path, status) = if user % 100 < 2 { ("moved", 307) } else { ("redis", 200) };
        for (turn, replayed) in [None, Some("true")].into_iter().enumerate() {
            let request = client.post(format!("{}/{path}", replicas[(user + turn) % 2].base));
            let request = request.header("x-user", user).header("idempotency-key", "k");
            let reply = send(request.header("content-type", media).body(body.clone())).await;
            assert_eq!(
                (reply.status, reply.header("idempotent-replayed")),
                (status, replayed),
                "{body}"
            );
        }
    }
}

#[tokio::test]
#[ignore = "run by tests/release"]
async fn a_request_that_still_runs_is_seen_by_either_release() {
    async fn check<DB: Db>(server: &Server) {
        for first in [0, 1] {
            let bank = Bank::<DB>::new(server).await;
            let replicas = deploy(&bank).await;
            let (writer, reader) = (&replicas[first], &replicas[1 - first]);
            for (count, target) in [(1, "/table?then=hang"), (2, "/redis?then=hang")] {
                tokio::spawn(writer.post(target, writer, "key").send());
                eventually(async || writer.get("/hanging").await.json() == count).await;
                let reply = send(reader.post(target, writer, "key")).await;
                assert_eq!(reply.json()["error"]["code"], "IDEMPOTENCY_IN_PROGRESS", "{target}");
            }
        }
    }
    on_every_server!(check);
}

#[tokio::test]
#[ignore = "run by tests/release"]
async fn both_releases_keep_one_count_of_keys_and_of_requests() {
    async fn check<DB: Db>(server: &Server) {
        let bank = Bank::<DB>::new(server).await;
        let replicas = deploy(&bank).await;
        for path in ["/table", "/redis"] {
            for (key, replica) in replicas.iter().cycle().take(10).enumerate() {
                let reply = send(replica.post(path, &replicas[0], &key.to_string())).await;
                assert_eq!(reply.status, if key < 8 { 200 } else { 429 }, "{path}, key {key}");
            }
        }
        for (count, replica) in replicas.iter().cycle().take(6).enumerate() {
            assert_eq!(replica.get("/limited").await.status, if count < 4 { 200 } else { 429 });
        }
    }
    on_every_server!(check);
}
