//! JSON bodies and the parameters of a path, on both frameworks.

use actix_web::{App, web};
use api_envelope::{
    Contract, Style, Success,
    actix::OptionalJson,
    axum::{Json, Path},
};
use axum::{Router, routing::any};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    Inner,
    buffered::{Flat, Range},
    set_members,
};
use crate::support::{Reply, client, get, send, serve, serve_actix};

#[derive(Deserialize, Serialize)]
struct Body {
    n: Option<i64>,
    small: Option<std::num::NonZeroU8>,
    ratio: Option<f32>,
    text: Option<String>,
    inner: Option<Inner>,
    pair: Option<Pair>,
    either: Option<Either>,
    tagged: Option<Tagged>,
    shape: Option<Shape>,
    signed: Option<std::num::NonZeroI8>,
    labels: Option<std::collections::BTreeMap<String, u8>>,
    any: Option<Value>,
}

#[derive(Deserialize, Serialize)]
struct Pair(u8, u8);

#[derive(Deserialize, Serialize)]
#[serde(untagged)]
enum Either {
    Number(u8),
    Flag(bool),
}

#[derive(Deserialize, Serialize)]
#[serde(tag = "kind")]
enum Tagged {
    Count { n: u8 },
}

#[derive(Deserialize, Serialize)]
enum Shape {
    Square { side: u8 },
    Dot,
}

async fn echo(Json(body): Json<Body>) -> Success<Body> {
    Success(body)
}

async fn path(Path(values): Path<(String, f32)>) -> Success<(String, f32)> {
    Success(values)
}

async fn range(Path(range): Path<Flat<Option<Range>>>) -> Success<Flat<Option<Range>>> {
    Success(range)
}

async fn both() -> [String; 2] {
    let layer = || Contract::new(Style::Drf).layer();
    let on_axum = Router::new()
        .route("/", any(echo))
        .route("/optional", any(async |body: Option<Json<u8>>| Success(body.map(|it| it.0))))
        .route("/path/{name}/{ratio}", any(path))
        .route("/range/{min}/{max}", any(range))
        .route("/stock/{id}", any(async |_: axum::extract::Path<i64>| ""));
    let on_actix = serve_actix!(move || {
        App::new()
            .route("/", web::to(echo))
            .route("/optional", web::to(async |body: OptionalJson<u8>| Success(body.0)))
            .route("/path/{name}/{ratio}", web::to(path))
            .route("/range/{min}/{max}", web::to(range))
            .route("/stock/{id}", web::to(async |_: web::Path<i64>| ""))
            .wrap(layer())
    });
    [serve(on_axum.layer(layer())).await, on_actix]
}

async fn post(base: &str, body: impl Into<Vec<u8>>) -> Reply {
    send(client().post(base).header("content-type", "application/json").body(body.into())).await
}

fn outcome(reply: &Reply) -> String {
    match &reply.json()["detail"] {
        Value::String(message) => message.clone(),
        _ => set_members(&reply.json()),
    }
}

#[tokio::test]
async fn a_value_is_read_as_meant_or_refused_in_a_clients_words() {
    for base in both().await {
        for (body, expected) in [
            (r#"{"n":1200.0,"text":"1.0 \"2.0"}"#, r#"{"n":1200,"text":"1.0 \"2.0"}"#),
            (r#"{"n":-1E+3,"ratio":0.5}"#, r#"{"n":-1000,"ratio":0.5}"#),
            (r#"{"n":9007199254740993.0}"#, r#"{"n":9007199254740993}"#),
            (
                r#"{"tagged":{"n":2.0,"kind":"Count"},"either":1.0}"#,
                r#"{"either":1,"tagged":{"kind":"Count","n":2}}"#,
            ),
            (r#"{"n":1.5}"#, "`n` is not valid: expected a whole number, got 1.5."),
            (
                r#"{"n":1.00000000000000000001}"#,
                "`n` is not valid: expected a whole number, got 1.0.",
            ),
            (r#"{"n":"1"}"#, r#"`n` is not valid: expected a whole number, got "1"."#),
            (
                r#"{"small":0}"#,
                "`small` is not valid: expected a whole number from 1 to 255, got 0.",
            ),
            (r#"{"ratio":1e39}"#, "`ratio` is not valid: the number is too large."),
            (r#"{"ratio":1e999}"#, "`ratio` is not valid: number out of range."),
            (r#"{"ratio":true}"#, "`ratio` is not valid: expected a number, got true."),
            (r#"{"text":[]}"#, "`text` is not valid: expected a string, got a list."),
            (
                r#"[1,2,3,"a",null,null,null,null,null]"#,
                "The request is not valid: expected an object, got a list.",
            ),
            (r#"{"inner":["open",[]]}"#, "`inner` is not valid: expected an object, got a list."),
            (r#"{"tagged":["Count",1]}"#, "`tagged` is not valid: expected an object, got a list."),
            (r#"{"tagged":1}"#, "`tagged` is not valid: expected an object, got 1."),
            (
                r#"{"shape":{"Square":[1]}}"#,
                "`shape.Square` is not valid: expected an object, got a list.",
            ),
            (r#"{"any":[1,[2]]}"#, r#"{"any":[1,[2]]}"#),
            (r#"{"shape":{"Dot":null}}"#, r#"{"shape":"Dot"}"#),
            (r#"{"shape":{"Dot":1}}"#, "`shape.Dot` is not valid: expected null, got 1."),
            (
                r#"{"shape":"Square"}"#,
                "`shape.Square` is not valid: expected an object, got a string.",
            ),
            (r#"{"tagged":{"kind":1}}"#, "`tagged.kind` is not valid: expected a string, got 1."),
            (r#"{"labels":1}"#, "`labels` is not valid: expected an object, got 1."),
            (
                r#"{"signed":0}"#,
                "`signed` is not valid: expected a whole number from -128 to 127, other than 0, got 0.",
            ),
            (r#"{"pair":{}}"#, "`pair` is not valid: expected a list, got an object."),
            (r#"{"pair":[1]}"#, "`pair` is not valid: expected a list of 2, got a length of 1."),
            (
                r#"{"either":"x"}"#,
                "`either` is not valid: it has none of the forms that it can have.",
            ),
        ] {
            assert_eq!(outcome(&post(&base, body).await), expected, "{body}");
        }
    }
}

#[tokio::test]
async fn a_body_as_editors_save_it_reads_as_a_clean_one_or_names_the_cause() {
    let clean = "{\n  \"text\": \"é\"\n}";
    let utf16: Vec<u8> =
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for base in both().await {
        for same in [
            format!("\u{feff}{clean}"),
            clean.replace('\n', "\r\n") + "\r\n",
            clean.replace('\n', "\r"),
            clean.replace("  ", "\t") + "\n\n",
        ] {
            assert_eq!(outcome(&post(&base, same).await), r#"{"text":"é"}"#);
        }
        for (body, cause) in [
            (utf16.clone(), "UTF-16"),
            (b"{\"text\":\"\xe9\"}".to_vec(), "Latin-1"),
            (clean.replace(' ', "\u{a0}").into(), "U+00A0"),
            (format!("{clean}\u{1a}").into(), "U+001A"),
            (b"{\"n\":1,}".to_vec(), "at `}`"),
            (b"// a note\n{}".to_vec(), "at `/`"),
            (b"{\"ratio\":NaN}".to_vec(), "at `N`"),
        ] {
            let reply = post(&base, body).await;
            assert!(reply.status == 400 && outcome(&reply).contains(cause), "{reply:?}");
        }
    }
}

#[tokio::test]
async fn an_optional_body_is_none_only_if_it_is_empty() {
    for base in both().await {
        let url = format!("{base}/optional");
        assert_eq!(send(client().post(&url)).await.body, "null");
        assert_eq!(post(&url, "").await.body, "null");
        assert_eq!(post(&url, "7").await.body, "7");
        assert_eq!(post(&url, "{").await.status, 400);
        assert_eq!(send(client().post(&url).body("7")).await.status, 415);
    }
}

#[tokio::test]
async fn a_path_holds_no_nul_and_no_infinity() {
    for base in both().await {
        for (path, expected) in [
            ("path/a%00/1", "`name` is not valid: it holds a NUL character."),
            ("path/a/NaN", r#"`ratio` is not valid: expected a finite number, got "NaN"."#),
            ("stock/x", "The request is not valid: expected a whole number in the path."),
        ] {
            assert_eq!(outcome(&get(format!("{base}/{path}")).await), expected);
        }
    }
}

#[tokio::test]
async fn a_path_drops_no_flattened_parameter() {
    for base in both().await {
        assert_eq!(outcome(&get(format!("{base}/range/1/2")).await), r#"{"max":2,"min":1}"#);
        assert!(outcome(&get(format!("{base}/range/1/x")).await).starts_with("`max` is not valid"));
    }
}
