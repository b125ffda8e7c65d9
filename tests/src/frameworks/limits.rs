//! Large requests are refused early, and give small responses.

use api_envelope::{Contract, Style};
use serde_json::json;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use super::both;
use crate::support::{client, get, process, send};

const HUNDRED_MB: usize = 100_000_000;

async fn servers(limit: usize) -> [String; 2] {
    let layer = Contract::new(Style::ErrorList).layer();
    both(layer.clone(), layer.max_request_bytes(limit)).await
}

/// Offers `total` bytes, and reads the answer as soon as it comes. Returns it and the bytes taken.
pub async fn upload(base: &str, path: &str, chunked: bool, total: usize) -> (String, usize) {
    let (mut read, mut write) = TcpStream::connect(&base[7..]).await.unwrap().into_split();
    let framing = if chunked {
        "transfer-encoding: chunked".into()
    } else {
        format!("content-length: {total}")
    };
    let head = format!(
        "POST {path} HTTP/1.1\r\nhost: test\r\ncontent-type: application/json\r\n{framing}\r\n\r\n"
    );
    write.write_all(head.as_bytes()).await.unwrap();
    let mut sent = 0;
    let sending = async {
        let piece = " ".repeat(50_000);
        let framed =
            if chunked { format!("{:x}\r\n{piece}\r\n", piece.len()) } else { piece.clone() };
        while sent < total && write.write_all(framed.as_bytes()).await.is_ok() {
            sent += piece.len();
            tokio::task::yield_now().await;
        }
        std::future::pending().await
    };
    let receiving = async {
        let mut answer = Vec::new();
        while !answer.ends_with(b"}") && read.read_buf(&mut answer).await.unwrap() > 0 {}
        String::from_utf8(answer).unwrap()
    };
    let answer = tokio::select! { biased; answer = receiving => answer, never = sending => never };
    (answer, sent)
}

#[tokio::test]
#[ignore = "run by the next test"]
async fn capped_server() {
    println!("Serving {}", servers(1000).await.join(" "));
    tokio::time::sleep(std::time::Duration::from_secs(120)).await;
}

#[tokio::test]
async fn huge_and_deep_bodies_are_refused_within_64_mib_of_memory() {
    let (_server, bases) = process::start(&mut process::ignored_test(
        "frameworks::limits::capped_server",
        "ulimit -d 65536",
    ));
    for base in bases.split(' ') {
        for path in ["/json", "/inner/json", "/inner/drain"] {
            for chunked in [false, true] {
                let (answer, sent) = upload(base, path, chunked, HUNDRED_MB).await;
                assert!(
                    answer.starts_with("HTTP/1.1 413") && answer.contains("payload_too_large"),
                    "{base}{path} {answer}"
                );
                assert!(sent < HUNDRED_MB / 2, "{base}{path} took {sent} bytes");
            }
        }
        for body in [
            "[".repeat(1_000_000),
            format!(r#"{{"extra":{}{}}}"#, "[".repeat(900_000), "]".repeat(900_000)),
        ] {
            let reply = send(
                client()
                    .post(format!("{base}/json"))
                    .header("content-type", "application/json")
                    .body(body),
            )
            .await;
            assert_eq!(reply.status, 400);
        }
        assert_eq!(get(format!("{base}/id")).await.status, 200);
    }
}

#[tokio::test]
async fn the_layers_limit_is_exact_and_replaces_the_default() {
    const LIMIT: usize = 3 * 1024 * 1024;
    for base in servers(LIMIT).await {
        let body = format!(r#"{{"lines":[]}}{}"#, " ".repeat(LIMIT - 12));
        let reply = send(
            client()
                .post(format!("{base}/inner/json"))
                .header("content-type", "application/json")
                .body(body),
        )
        .await;
        assert_eq!(reply.body, "[]");
        assert!(
            upload(&base, "/inner/json", false, LIMIT + 1)
                .await
                .0
                .contains("over the limit of 3145728 bytes")
        );
    }
}

#[tokio::test]
async fn a_huge_name_or_many_failures_give_a_small_response() {
    for base in servers(0).await {
        let long = "é".repeat(500_000);
        for (path, body) in [
            ("json", json!({&long: 1})),
            ("json", json!({"lines": long})),
            ("stock", json!({&long: 1})),
        ] {
            let reply = send(client().post(format!("{base}/{path}")).json(&body)).await;
            assert!(reply.status == 400 && reply.body.len() < 1500, "{}", reply.body.len());
        }
        let order = json!({"lines": vec![json!({"qty": 0}); 10_000]});
        let reply = send(client().post(format!("{base}/valid")).json(&order)).await;
        let errors = reply.json()["errors"].as_array().unwrap().clone();
        assert_eq!(
            (errors.len(), &errors[99]["fix_hint"]),
            (100, &json!("More rules failed than these."))
        );
    }
}
