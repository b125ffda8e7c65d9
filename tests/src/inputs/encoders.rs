//! The encoders of axios, `URLSearchParams` and requests, against `Query` and a page's filter.

use std::process::Command;

use actix_web::{App, web};
use api_envelope::{Contract, PageRequest, Success, axum::Query};
use axum::{Router, routing::get};
use serde_json::{Value, json};

use super::{Search, set_members};
use crate::support::{
    process::{output, provided, script, tool},
    serve, serve_actix,
};

async fn by_query(Query(search): Query<Search>) -> Success<Search> {
    Success(search)
}

async fn by_page(page: PageRequest<u64, Search>) -> Success<Search> {
    Success(page.filter().clone())
}

#[tokio::test]
async fn each_encoder_gets_what_it_meant_or_a_400_with_the_name() {
    // What is sent, what it means, and the encoders that cannot say it.
    let table = [
        (json!({"ids": [4, 5]}), r#"{"ids":[4,5]}"#, ""),
        (json!({"ids": [4]}), r#"{"ids":[4]}"#, ""),
        (json!({"ids": []}), "{}", ""),
        (json!({"states": ["open", "closed"]}), r#"{"states":["open","closed"]}"#, ""),
        (json!({"q": "a,b &=+[é]"}), r#"{"q":"a,b &=+[é]"}"#, ""),
        (json!({"n": ""}), "{}", ""),
        (json!({"n": null}), "{}", "URLSearchParams"),
        (json!({"n": 1200.0}), r#"{"n":1200}"#, ""),
        (json!({"open": true}), r#"{"open":true}"#, ""),
        (json!({"open": false}), r#"{"open":false}"#, ""),
        (json!({"since": "DATE"}), r#"{"since":"2025-12-31T22:00:00Z"}"#, "URLSearchParams"),
        (
            json!({"filter": {"status": "open", "ids": [1, 2]}}),
            r#"{"filter":{"ids":[1,2],"status":"open"}}"#,
            "URLSearchParams requests",
        ),
        (
            json!({"ranges": [{"status": "open"}]}),
            r#"{"ranges":[{"ids":[],"status":"open"}]}"#,
            "URLSearchParams requests",
        ),
    ];
    let sets = Value::from_iter(table.iter().map(|row| row.0.clone())).to_string();
    let on_axum = Router::new().route("/query", get(by_query)).route("/page", get(by_page));
    let on_actix = serve_actix!(|| App::new()
        .route("/query", web::to(by_query))
        .route("/page", web::to(by_page)));
    for base in [serve(on_axum.layer(Contract::default().layer())).await, on_actix] {
        for path in ["query", "page"] {
            let (mut node, mut python) = (Command::new("node"), tool("python/bin/python"));
            node.env("NODE_PATH", provided("TEST_TOOLS") + "/node_modules")
                .arg(script("encode_queries.cjs"));
            python.arg(script("encode_queries.py"));
            let mut encoders = 0;
            for mut command in [node, python] {
                command.args([&format!("{base}/{path}"), &sets]);
                let answers: Value = output(command).await.parse().unwrap();
                for (encoder, answers) in answers.as_object().unwrap() {
                    encoders += 1;
                    for (at, (sent, meant, unable)) in table.iter().enumerate() {
                        let context = format!("{encoder} {sent} {}", answers[at]);
                        if unable.contains(encoder) {
                            let name = sent.as_object().unwrap().keys().next().unwrap();
                            assert_eq!(
                                answers[at]["error"]["details"]["field"], *name,
                                "{context}"
                            );
                        } else {
                            assert_eq!(set_members(&answers[at]), *meant, "{context}");
                        }
                    }
                }
            }
            assert_eq!(encoders, 5);
        }
    }
}
