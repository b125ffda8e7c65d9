//! What the services on both frameworks share, and the requests that each must answer.

use std::{
    io::{Read, Write},
    net::{SocketAddr, TcpStream},
    sync::atomic::{AtomicU64, Ordering::SeqCst},
    time::Duration,
};

use api_envelope::{ContractLayer, CursorKeys, Idempotency, RateLimit, Success, caller};
use serde_json::{Value, json};

use crate::api::{AppError, Note, contract};

pub fn layer() -> ContractLayer {
    let keys = CursorKeys::new("a secret of more than thirty-two bytes").unwrap();
    contract().cursor_keys(keys).layer().max_request_bytes(100).timeout(Duration::from_secs(30))
}

pub fn keys() -> Idempotency {
    Idempotency::in_memory(caller::peer_address).max_keys_per_caller(10)
}

/// It admits one request, and only if it knows the peer's address.
pub fn limiter() -> RateLimit {
    let loopback =
        |request: &_| caller::peer_address(request).filter(|it| it == "address:127.0.0.1");
    RateLimit::in_memory(loopback).tier(1, Duration::from_secs(600))
}

pub fn read_note(id: u64) -> Result<Success<Note>, AppError> {
    match id {
        0 => Err(std::io::Error::other("a private path").into()),
        1 => panic!("a private panic"),
        id => Err(AppError::NoteNotFound { id }),
    }
}

/// Each run gives another id.
pub fn write_note(note: Note) -> Success<Note> {
    static RUNS: AtomicU64 = AtomicU64::new(0);
    Success(Note { id: note.id + RUNS.fetch_add(1, SeqCst) })
}

/// Sends a request such as `GET /`, whose key is the length of its body. Gives the status and the body.
fn send(address: SocketAddr, request: &str, body: &str) -> (u16, Value) {
    let (mut stream, length) = (TcpStream::connect(address).unwrap(), body.len());
    let request = format!(
        "{request} HTTP/1.1\r\nhost: test\r\nconnection: close\r\ncontent-type: application/json\r\n\
         idempotency-key: {length}\r\ncontent-length: {length}\r\n\r\n{body}"
    );
    stream.write_all(request.as_bytes()).unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    assert!(!response.contains("private"), "{response}");
    let body = response.split_once("\r\n\r\n").unwrap().1;
    (response[9..12].parse().unwrap(), serde_json::from_str(body).expect(&response))
}

pub fn check(address: SocketAddr) {
    let too_large = " ".repeat(101);
    for (request, body, status, code, field) in [
        ("GET /notes/7", "", 404, "NOTE_NOT_FOUND", None),
        ("GET /notes/0", "", 500, "INTERNAL", None),
        ("GET /notes/1", "", 500, "INTERNAL", None),
        ("GET /notes/x", "", 400, "INVALID_INPUT", Some("id")),
        ("GET /nowhere", "", 404, "NOT_FOUND", None),
        ("PUT /notes", "", 405, "METHOD_NOT_ALLOWED", None),
        ("GET /notes?least=x", "", 400, "INVALID_INPUT", Some("least")),
        ("POST /notes", r#"{"id":"1"}"#, 400, "INVALID_INPUT", Some("id")),
        ("POST /notes", &too_large, 413, "PAYLOAD_TOO_LARGE", None),
        // This route has the framework's own extractor, whose refusal the layer must recognise.
        ("POST /stock", "{}", 400, "INVALID_INPUT", Some("id")),
    ] {
        let (sent, body) = send(address, request, body);
        let error = &body["error"];
        let answer = (sent, error["code"].as_str(), error["details"]["field"].as_str());
        assert_eq!(answer, (status, Some(code), field), "{request}: {body}");
    }

    let (_, first) = send(address, "GET /notes?least=3&limit=2", "");
    assert_eq!(first["items"], json!([{"id": 5}, {"id": 4}]));
    let cursor = first["next_cursor"].as_str().unwrap();
    assert!(cursor.starts_with("1s"), "{cursor} is not sealed");
    let last = send(address, &format!("GET /notes?least=3&cursor={cursor}"), "");
    assert_eq!(last, (200, json!({"items": [{"id": 3}]})));

    for _ in 0..2 {
        assert_eq!(send(address, "POST /notes", r#"{"id":9}"#), (200, json!({"id": 9})));
    }
    assert_eq!(send(address, "POST /notes", r#"{"id":8}"#).0, 409);
    assert_eq!([(); 2].map(|()| send(address, "GET /limited", "").0), [200, 429]);
}
