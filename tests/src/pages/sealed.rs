//! Encrypted cursors.

use std::time::Duration;

use api_envelope::{Contract, CursorKeys, PageRequest, Style, paginated};
use axum::{Router, routing};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};

use crate::support::{Reply, client, fixture, get, send, serve, serve_actix};

const OLD: &str = "the old secret, of thirty-two by";
const NEW: &str = "the new secret, of thirty-two by";

#[derive(serde::Serialize)]
struct User {
    id: String,
}

#[paginated(sort(id = asc), max_limit = 1)]
async fn users(page: PageRequest<String>) -> Vec<User> {
    let all = ["private-a", "private-b"].map(str::to_owned).into_iter();
    all.filter(|id| page.after().is_none_or(|after| id > after)).map(|id| User { id }).collect()
}

fn keys(secret: &str) -> CursorKeys {
    let caller = |request: &http::request::Parts| {
        Some(request.headers.get("user")?.to_str().ok()?.to_owned())
    };
    CursorKeys::new(secret).unwrap().caller(caller)
}

async fn server(keys: Option<CursorKeys>) -> String {
    // The inner layer has no keys of its own.
    let routes = Router::new()
        .route("/{list}", routing::get(users))
        .layer(Contract::new(Style::Drf).layer());
    serve(routes.layer(keys.into_iter().fold(Contract::default(), Contract::cursor_keys).layer()))
        .await
}

async fn as_user(user: &str, url: String) -> Reply {
    send(client().get(url).header("user", user)).await
}

async fn issue(base: &str) -> String {
    as_user("u1", format!("{base}/users?f=1")).await.json()["next_cursor"]
        .as_str()
        .unwrap()
        .to_owned()
}

async fn opens(base: &str, cursor: &str) -> bool {
    let reply = as_user("u1", format!("{base}/users?f=1&cursor={cursor}")).await;
    assert!(
        reply.body == r#"{"items":[{"id":"private-b"}]}"#
            || reply.status == 400 && reply.body.contains("Start again")
    );
    reply.status == 200
}

#[tokio::test]
async fn a_cursor_is_opaque_and_bound_to_its_list_and_caller() {
    let base = server(Some(keys(OLD))).await;
    let cursor = issue(&base).await;
    assert!(opens(&base, &cursor).await && cursor != issue(&base).await);
    assert!(
        !String::from_utf8_lossy(&URL_SAFE_NO_PAD.decode(&cursor[2..]).unwrap())
            .contains("private")
    );
    for (user, target) in [("u2", "users?f=1"), ("u1", "users?f=2"), ("u1", "admins?f=1")] {
        assert_eq!(as_user(user, format!("{base}/{target}&cursor={cursor}")).await.status, 400);
    }
    assert_eq!(get(format!("{base}/users?f=1&cursor={cursor}")).await.status, 400);
}

#[tokio::test]
async fn changing_any_character_gives_a_400() {
    let base = server(Some(keys(OLD))).await;
    let (cursor, client) = (issue(&base).await, client());
    for at in 0..cursor.len() {
        // The last character has bits to spare, so all its alternatives are tried.
        let alphabet = ('A'..='Z').chain('a'..='z').chain('0'..='9').chain(['-', '_']);
        for other in alphabet.take(if at < 2 || at + 1 == cursor.len() { 64 } else { 2 }) {
            let changed = format!("{}{other}{}", &cursor[..at], &cursor[at + 1..]);
            let reply =
                send(client.get(format!("{base}/users?f=1&cursor={changed}")).header("user", "u1"))
                    .await;
            assert_eq!(reply.status, if changed == cursor { 200 } else { 400 });
        }
    }
}

#[tokio::test]
async fn keys_rotate_without_breaking_a_walk() {
    let (old, new) = (server(Some(keys(OLD))).await, server(Some(keys(NEW))).await);
    let rotating = server(Some(keys(NEW).also_accept(OLD).unwrap())).await;
    let (before, during) = (issue(&old).await, issue(&rotating).await);
    assert!(opens(&rotating, &before).await && opens(&new, &during).await);
    assert!(!opens(&new, &before).await && !opens(&old, &during).await);
}

#[tokio::test]
async fn sealed_and_unsealed_cursors_do_not_mix() {
    let (sealed, plain) = (server(Some(keys(OLD))).await, server(None).await);
    assert!(
        !opens(&sealed, &issue(&plain).await).await && !opens(&plain, &issue(&sealed).await).await
    );
}

#[tokio::test]
async fn the_sealed_fixture_opens_on_both_frameworks_unless_it_is_too_old() {
    let stored = std::fs::read_to_string(fixture("format-1.sealed-cursor")).unwrap();
    let actix = serve_actix!(|| {
        actix_web::App::new()
            .route("/users", actix_web::web::get().to(users))
            .wrap(Contract::default().cursor_keys(keys(OLD)).layer())
    });
    assert!(
        opens(&server(Some(keys(OLD))).await, stored.trim()).await
            && opens(&actix, stored.trim()).await
    );

    let strict = server(Some(keys(OLD).lifetime(Duration::from_secs(1)))).await;
    assert!(
        as_user("u1", format!("{strict}/users?f=1&cursor={}", stored.trim()))
            .await
            .body
            .contains("has expired")
    );
    let lenient = server(Some(keys(OLD).lifetime(Duration::from_secs(600)))).await;
    assert!(opens(&lenient, &issue(&lenient).await).await);
}

#[test]
fn a_short_secret_is_refused_and_none_is_shown() {
    assert!(
        CursorKeys::new(&OLD[1..]).unwrap_err().to_string().contains("32 bytes or more, not 31")
    );
    assert!(keys(OLD).also_accept("").is_err());
    assert_eq!(format!("{:?}", keys(OLD)), "CursorKeys { keys: 1, lifetime: None, .. }");
}

#[tokio::test]
async fn a_request_does_not_show_its_caller() {
    let route = routing::get(async |page: PageRequest<String>| format!("{page:?}"));
    let layer = Contract::default().cursor_keys(keys(OLD)).layer();
    let shown = as_user("a-token", serve(Router::new().route("/", route).layer(layer)).await).await;
    assert!(shown.body.contains("Seal { .. }") && !shown.body.contains("a-token"));
}

#[tokio::test]
async fn a_sealed_cursor_of_format_2_opens() {
    use sqlx::Connection;
    #[paginated(sort(0 = asc), columns(0 = "value"), max_limit = 1)]
    async fn rounded(page: PageRequest<f32>) -> Result<Vec<(f32,)>, String> {
        let mut db = sqlx::SqliteConnection::connect("sqlite::memory:").await.unwrap();
        let select = "SELECT 0.7 AS value UNION ALL SELECT 0.8";
        page.fetch(&mut db, |sql| _ = sql.push(select)).await.map_err(|error| error.to_string())
    }
    let layer = Contract::default().cursor_keys(keys(OLD)).layer();
    let base = serve(Router::new().route("/", routing::get(rounded)).layer(layer)).await;
    let fresh = get(&base).await.json()["next_cursor"].as_str().unwrap().to_owned();
    let stored = std::fs::read_to_string(fixture("format-2.sealed-cursor")).expect(&fresh);
    for cursor in [&fresh, stored.trim()] {
        assert!(cursor.starts_with("2s"));
        assert_eq!(get(format!("{base}/?cursor={cursor}")).await.body, r#"{"items":[[0.8]]}"#);
    }
}
