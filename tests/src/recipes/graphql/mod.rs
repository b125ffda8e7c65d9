mod code {
    include!("code.rs");
}

use serde_json::{Value, json};

use crate::support::{Reply, client, databases, send, serve};

async fn start() -> (String, sqlx::SqlitePool) {
    let db = databases::sqlite_with(
        "CREATE TABLE notes (id INTEGER PRIMARY KEY, title);
         INSERT INTO notes VALUES (1, 'b'), (2, 'a'), (3, 'b'), (4, 'c'), (5, 'a')",
    )
    .await;
    (serve(code::app(db.clone())).await + "/graphql", db)
}

async fn ask(url: &str, query: &str) -> Reply {
    send(client().post(url).json(&json!({ "query": query }))).await
}

async fn connection(url: &str, arguments: &str) -> Value {
    let fields = "edges { cursor node { id } } pageInfo { hasPreviousPage hasNextPage startCursor endCursor }";
    let reply = ask(url, &format!("{{ notes({arguments}) {{ {fields} }} }}")).await.json();
    assert_eq!(reply.get("errors"), None);
    reply["data"]["notes"].clone()
}

fn summary(connection: &Value) -> Value {
    let ids = connection["edges"].as_array().unwrap().iter().map(|edge| &edge["node"]["id"]);
    let info = &connection["pageInfo"];
    json!([info["hasPreviousPage"], ids.collect::<Vec<_>>(), info["hasNextPage"]])
}

#[tokio::test]
async fn an_error_has_its_code_in_extensions() {
    let reply = ask(&start().await.0, "{ note(id: 9) { id } }").await;
    let error = &reply.json()["errors"][0];
    assert_eq!(
        (&error["message"], &error["path"]),
        (&json!("Note 9 was not found."), &json!(["note"]))
    );
    assert_eq!(
        error["extensions"],
        json!({ "code": "NOTE_NOT_FOUND", "request_id": reply.request_id(), "details": { "id": 9 } })
    );
}

#[tokio::test]
async fn a_private_cause_is_logged_and_not_sent() {
    let (url, db) = start().await;
    sqlx::raw_sql("DROP TABLE notes").execute(&db).await.unwrap();
    for query in ["{ note(id: 1) { id } }", "{ notes { nodes { id } } }"] {
        let reply = ask(&url, query).await;
        assert_eq!(reply.json()["errors"][0]["extensions"]["code"], "INTERNAL");
        assert!(!reply.body.contains("table"), "{reply:?}");
        assert!(reply.logs()[0].contains("no such table: notes"));
    }
}

#[tokio::test]
async fn a_connection_goes_both_ways_from_each_edge() {
    let (url, _db) = start().await;
    let order = [2, 5, 1, 3, 4];
    let all = connection(&url, "first: 9").await;
    assert_eq!(summary(&all), json!([false, order, false]));
    for at in 0..order.len() {
        let cursor = &all["edges"][at]["cursor"];
        let after = connection(&url, &format!("first: 2, after: {cursor}")).await;
        assert_eq!(summary(&after), json!([true, order[at + 1..(at + 3).min(5)], at < 2]));
        let before = connection(&url, &format!("last: 2, before: {cursor}")).await;
        assert_eq!(summary(&before), json!([at > 2, order[at.saturating_sub(2)..at], true]));
    }

    let last = connection(&url, "last: 2").await;
    assert_eq!(summary(&last), json!([true, [3, 4], false]));
    let start = &last["pageInfo"]["startCursor"];
    let before = connection(&url, &format!("last: 9, before: {start}")).await;
    assert_eq!(summary(&before), json!([false, [2, 5, 1], true]));
    let again = connection(&url, &format!("after: {}", before["pageInfo"]["endCursor"])).await;
    assert_eq!(summary(&again), summary(&last));
}

#[tokio::test]
async fn bad_arguments_are_invalid_input() {
    let (url, _db) = start().await;
    for arguments in ["first: 0", "first: 1, last: 1", r#"after: "damaged""#] {
        let reply = ask(&url, &format!("{{ notes({arguments}) {{ nodes {{ id }} }} }}")).await;
        assert_eq!(reply.json()["errors"][0]["extensions"]["code"], "INVALID_INPUT");
    }
}
