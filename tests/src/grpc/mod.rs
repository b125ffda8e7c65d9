//! A tonic server, called by Python's grpcio and by tonic's own client.

mod faults;
mod layer;
mod statuses;

/// The service of `docs/grpc.md`.
#[allow(missing_docs, missing_debug_implementations)]
mod notes {
    include!("notes.rs");
}

use serde_json::{Value, json};
use tonic::transport::server::TcpIncoming;

use self::notes::pb;
use crate::support::{
    databases, logs,
    process::{output, script, tool},
};

fn listen() -> (TcpIncoming, String) {
    logs::start();
    let incoming = TcpIncoming::bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let address = incoming.local_addr().unwrap().to_string();
    (incoming, address)
}

/// Each call is the name of a method and the fields of its request.
async fn from_python(address: &str, calls: Value) -> Vec<Value> {
    let mut command = tool("python/bin/python");
    command.arg(script("grpc_client.py")).arg(address).arg(calls.to_string());
    serde_json::from_str(&output(command).await).unwrap()
}

fn request_id(outcome: &Value) -> &str {
    outcome["details"]["RequestInfo"]["requestId"].as_str().unwrap()
}

async fn serve_notes() -> (String, sqlx::SqlitePool) {
    let db = databases::sqlite_with(
        "CREATE TABLE notes (id INTEGER PRIMARY KEY, parent, title);
         INSERT INTO notes VALUES (1, 'a', ''), (2, 'b', ''), (3, 'a', ''), (4, 'a', ''), (5, 'a', ''), (6, 'a', '')",
    )
    .await;
    let (incoming, address) = listen();
    tokio::spawn(notes::serve(db.clone(), incoming));
    (address, db)
}

#[test]
fn the_manual_shows_this_service() {
    let page = include_str!("../../../docs/grpc.md");
    let proto = include_str!("../../clients/notes.proto");
    assert!(page.contains(include_str!("notes.rs")));
    assert!(page.contains(proto.split("\n//").next().unwrap()));
}

#[tokio::test]
async fn python_walks_a_list_by_its_page_token() {
    let (address, _db) = serve_notes().await;
    let list = |fields: Value| json!(["ListNotes", fields]);
    let calls = json!([
        list(json!({ "parent": "a", "page_size": 2 })),
        list(json!({ "parent": "a" })),
        list(json!({ "parent": "a", "page_size": i32::MAX })),
        list(json!({ "parent": "none" })),
        list(json!({ "parent": "a", "page_size": -1 })),
        list(json!({ "parent": "a", "page_token": "damaged" })),
    ]);
    let all = from_python(&address, calls).await;
    assert_eq!(all[0], json!({ "code": "OK", "ids": [[1, 3], [4, 5], [6]] }));
    assert_eq!(all[1], json!({ "code": "OK", "ids": [[1, 3, 4, 5, 6]] }));
    assert_eq!(all[2], all[1]);
    assert_eq!(all[3], json!({ "code": "OK", "ids": [[]] }));
    for (outcome, field) in all[4..].iter().zip(["page_size", "page_token"]) {
        assert_eq!(outcome["code"], "INVALID_ARGUMENT");
        assert_eq!(outcome["details"]["BadRequest"]["fieldViolations"][0]["field"], field);
    }
}

#[tokio::test]
async fn a_page_token_is_refused_with_another_parent() {
    let (address, _db) = serve_notes().await;
    let mut client =
        pb::notes_client::NotesClient::connect(format!("http://{address}")).await.unwrap();
    let request = |parent: &str, page_token| pb::ListNotesRequest {
        parent: parent.into(),
        page_size: 1,
        page_token,
    };
    let first = client.list_notes(request("a", String::new())).await.unwrap();
    assert!(first.metadata().get("x-request-id").unwrap().as_bytes().starts_with(b"req_"));
    let refused = client.list_notes(request("b", first.into_inner().next_page_token)).await;
    assert_eq!(refused.unwrap_err().code(), tonic::Code::InvalidArgument);
}

#[tokio::test]
async fn python_reads_an_error_and_never_a_private_cause() {
    let (address, db) = serve_notes().await;
    let all =
        from_python(&address, json!([["GetNote", { "id": 2 }], ["GetNote", { "id": 9 }]])).await;
    assert_eq!(all[0], json!({ "code": "OK", "ids": [2] }));
    assert_eq!(
        (&all[1]["code"], &all[1]["message"]),
        (&json!("NOT_FOUND"), &json!("Note 9 was not found."))
    );
    assert_eq!(
        all[1]["details"],
        json!({
            "ErrorInfo": { "reason": "NOTE_NOT_FOUND", "domain": "notes.example.com", "metadata": { "id": "9" } },
            "RequestInfo": { "requestId": all[1]["metadata"]["x-request-id"] },
        })
    );

    sqlx::raw_sql("DROP TABLE notes").execute(&db).await.unwrap();
    for outcome in from_python(&address, json!([["GetNote", {}], ["ListNotes", {}]])).await {
        assert_eq!(outcome["code"], "INTERNAL");
        assert!(!outcome.to_string().contains("no such table"), "{outcome}");
        let lines = logs::containing(request_id(&outcome));
        assert!(lines.len() == 1 && lines[0].contains("no such table: notes"), "{lines:?}");
    }
}
