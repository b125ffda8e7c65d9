//! What the layer and the extractors let through.

use std::time::Duration;

use api_envelope::{Contract, Style};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::both;
use crate::support::{client, get, send};

/// Under `/inner` there are tight limits, which must not touch a success.
async fn servers() -> [String; 2] {
    let layer = Contract::new(Style::OkFlag).layer();
    both(layer.clone(), layer.max_request_bytes(4).timeout(Duration::from_millis(20))).await
}

#[tokio::test]
async fn json_is_accepted_as_people_and_programs_send_it() {
    let clean = r#"{"lines":[{"qty":2}]}"#;
    for base in servers().await {
        for (content_type, body) in [
            ("application/json", format!("\u{feff}{clean}")),
            ("application/json", format!("\r\n\t{}\r\n", clean.replace(':', " :\r\n"))),
            ("Application/JSON; charset=UTF-8", clean.replace("]}", "],\"extra\":\"é\"}")),
            ("application/json;charset=\"iso-8859-1\"", clean.into()),
            ("application/merge-patch+json", clean.into()),
        ] {
            let reply = send(
                client()
                    .post(format!("{base}/json"))
                    .header("content-type", content_type)
                    .body(body),
            )
            .await;
            assert_eq!(
                (reply.body.as_str(), reply.header("content-type")),
                (r#"[{"qty":2}]"#, Some("application/json"))
            );
        }
        let gzipped =
            send(client().post(format!("{base}/json")).json(&1).header("content-encoding", "gzip"))
                .await;
        assert_eq!(
            (gzipped.status, &gzipped.json()["error"]["details"]["field"]),
            (415, &"Content-Encoding".into())
        );
    }
}

#[tokio::test]
async fn extractors_and_responses_work_on_both() {
    for base in servers().await {
        for (path, body) in [
            ("/query?qty=2", r#"{"qty":2}"#),
            ("/named/2", r#"{"qty":2}"#),
            ("/one/2", "2"),
            ("/path/%C3%A9%2F%2541+/2", r#"["é/%41+",2]"#),
            ("/foreign?status=302&body=Moved", "Moved"),
            ("/inner/id", r#"{"ok":true,"data":"ID"}"#),
        ] {
            assert_eq!(get(format!("{base}{path}")).await.text(), body);
        }
        assert!(get(format!("{base}/id")).await.logs()[0].contains("in the handler"));

        let first = get(format!("{base}/inner/items")).await;
        let link = first.header("link").unwrap().trim_start_matches('<').split('>').next().unwrap();
        assert_eq!(
            get(format!("{base}/inner/items{link}")).await.body,
            r#"{"ok":true,"data":{"items":[{"id":1}]}}"#
        );
    }
}

#[tokio::test]
async fn a_stream_is_not_buffered_or_timed_out() {
    for base in servers().await {
        let mut response = client().get(format!("{base}/inner/events")).send().await.unwrap();
        assert!(response.headers().contains_key("x-request-id"));
        assert_eq!(response.chunk().await.unwrap().unwrap(), "data: 1\n\n");
        assert!(tokio::time::timeout(Duration::from_millis(100), response.chunk()).await.is_err());
    }
}

#[tokio::test]
async fn an_upgraded_connection_works() {
    for base in servers().await {
        let request = client()
            .get(format!("{base}/inner/upgrade"))
            .header("connection", "upgrade")
            .header("upgrade", "websocket");
        let mut connection = request.send().await.unwrap().upgrade().await.unwrap();
        connection.write_all(b"over the limit").await.unwrap();
        let mut echo = [0; 14];
        connection.read_exact(&mut echo).await.unwrap();
        assert_eq!(&echo, b"over the limit");
    }
}
