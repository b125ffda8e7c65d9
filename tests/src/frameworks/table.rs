//! One table of failing requests, against both frameworks, in every style.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use api_envelope::{Builtin, Builtin::*, BuiltinError, Contract, Style};
use serde_json::{Value, json};

use super::both;
use crate::support::{Reply, STYLES, client, get, reply, send};

/// The code, the param and the message of an envelope.
pub fn facts(style: Style, reply: &Reply) -> (String, Option<String>, String) {
    let (code, param, message) = match style {
        Style::Nested | Style::OkFlag => ("/error/code", "/error/details/field", "/error/message"),
        Style::Flat => ("/none", "/param", "/error"),
        Style::ErrorList => ("/errors/0/code", "/errors/0/path", "/errors/0/message"),
        Style::Typed => ("/error/code", "/error/param", "/error/message"),
        _ => ("/code", "/param", "/detail"),
    };
    let body = reply.json();
    let text = |place| body.pointer(place).and_then(Value::as_str).map(str::to_owned);
    let code = text(code).or(reply.header("x-error-code").map(str::to_owned));
    (code.unwrap_or("(the status's name)".into()), text(param), text(message).unwrap())
}

struct Case {
    target: &'static str,
    body: Option<(&'static str, Vec<u8>)>,
    kind: Builtin,
    param: &'static str,
    says: &'static str,
}

fn case(target: &'static str, kind: Builtin, param: &'static str, says: &'static str) -> Case {
    Case { target, body: None, kind, param, says }
}

fn posted(
    body: impl Into<Vec<u8>>,
    kind: Builtin,
    param: &'static str,
    says: &'static str,
) -> Case {
    Case { body: Some(("application/json", body.into())), ..case("/json", kind, param, says) }
}

fn typed(content_type: &'static str, case: Case) -> Case {
    Case { body: Some((content_type, case.body.unwrap().1)), ..case }
}

fn cases() -> Vec<Case> {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<u8>>()
    };
    let at = |target, case| Case { target, ..case };
    vec![
        case("/nowhere", NotFound, "", ""),
        at("/error", posted("", MethodNotAllowed, "", "")),
        case("/panic", Internal, "", "An internal error occurred."),
        case("/inner/never", Timeout, "", ""),
        case("/gated", Forbidden, "", ""),
        case("/endless", Upstream, "", ""),
        case("/foreign?status=400&body=Say+please.", InvalidInput, "", "Say please."),
        case("/foreign?status=401", Unauthenticated, "", ""),
        case(
            "/foreign?status=503&body=/etc/secret",
            Unavailable,
            "",
            "The service is unavailable.",
        ),
        case("/foreign?status=404&content-type=text/html&body=<p>secret", NotFound, "", ""),
        case("/items?limit=0", InvalidInput, "limit", ""),
        case("/items?cursor=x", InvalidCursor, "cursor", "Start again"),
        posted("{", InvalidInput, "", "not valid JSON: EOF"),
        posted("", InvalidInput, "", "The body is empty."),
        posted(r#"{"lines":[]} x"#, InvalidInput, "", "trailing characters"),
        posted("{\n“lines”:[]}", InvalidInput, "", "line 2 column 1, at U+201C"),
        posted("{'lines':[]}", InvalidInput, "", "at `'`"),
        posted(utf16("\u{feff}{}", u16::to_le_bytes), InvalidInput, "", "UTF-16"),
        posted(utf16("{}", u16::to_be_bytes), InvalidInput, "", "UTF-16"),
        posted(*b"{\0\0\0}\0\0\0", InvalidInput, "", "UTF-32"),
        posted(
            *b"{\"lines\":[],\n\"extra\":\"\xe9\"}",
            InvalidInput,
            "",
            "0xE9 in line 2 suggests Latin-1",
        ),
        typed(
            "application/json; charset=ISO-8859-1",
            posted("\"é\"", InvalidInput, "", "iso-8859-1"),
        ),
        typed("", posted("{}", UnsupportedMediaType, "Content-Type", "")),
        typed("text/json", posted("{}", UnsupportedMediaType, "Content-Type", "")),
        posted("7", InvalidType, "", "expected an object, got 7."),
        posted(r#"{"lines":[{"qty":1,"qty":2}]}"#, InvalidInput, "lines[0].qty", "duplicate"),
        posted(
            r#"{"lines":[{"qty":"two"}]}"#,
            InvalidType,
            "lines[0].qty",
            "expected a whole number",
        ),
        posted(
            r#"{"orderLines":[{"qty":1},{}]}"#,
            MissingField,
            "orderLines[1].qty",
            "is required",
        ),
        posted(r#"{"lines":[{"qty":300}]}"#, InvalidInput, "lines[0].qty", ""),
        posted(r#"{"lines":[{"sku":1}]}"#, UnknownField, "lines[0].sku", ""),
        posted(r#"{"lines":[],"speed":5}"#, InvalidType, "speed", ""),
        posted(r#"{"contactEmail":5}"#, InvalidType, "contactEmail", ""),
        posted(r#"{"a.b":1}"#, UnknownField, r#"["a.b"]"#, ""),
        // Text that imitates serde's messages.
        posted(r#"{"lines":"missing field `x`"}"#, InvalidType, "lines", ""),
        posted(r#"{"missing field `x`":1}"#, UnknownField, "missing field `x`", ""),
        posted(
            r#"{"a`, expected `b at line 1 column 1":1}"#,
            UnknownField,
            "a`, expected `b at line 1 column 1",
            "",
        ),
        posted(r#"{"speed":"unknown field `x`"}"#, InvalidInput, "speed", ""),
        posted(r#"{"colour":"missing field `x`"}"#, InvalidInput, "colour", ""),
        posted(r#"{"colour":"unknown field `x`, expected `y`"}"#, InvalidInput, "colour", ""),
        posted(
            format!(r#"{{"extra":{}{}}}"#, "[".repeat(200), "]".repeat(200)),
            InvalidInput,
            "",
            "127 levels",
        ),
        at("/valid", posted(r#"{"lines":[]}"#, ValidationFailed, "contactEmail", "`required`")),
        case("/valid?qty=0", ValidationFailed, "qty", "Order at least one."),
        case("/query", MissingField, "qty", ""),
        case("/query?qty=two", InvalidType, "qty", ""),
        case("/query?qty=1&x=", UnknownField, "x", ""),
        case("/path/a/two", InvalidType, "qty", ""),
        case("/path/%FF/1", InvalidInput, "name", "not UTF-8"),
        case("/one/two", InvalidType, "qty", ""),
        case("/named/300", InvalidInput, "qty", ""),
        case("/misnamed/1", Internal, "", ""),
        case("/miscounted/1/2", Internal, "", ""),
        // The frameworks' own extractors. They do not agree on whether to name the place.
        at("/stock", posted("{", InvalidInput, "", "")),
        at("/stock", posted("{}", MissingField, "qty", "")),
        at("/stock", posted(r#"{"x":1}"#, UnknownField, "x", "")),
        at("/stock", posted(r#"{"qty":"missing field `x`"}"#, InvalidType, "?", "")),
        at("/stock", typed("text/plain", posted("{}", UnsupportedMediaType, "", ""))),
        case("/stock", MissingField, "qty", ""),
        case("/stock?qty=two", InvalidType, "?", ""),
        case("/stock/two", InvalidType, "", ""),
    ]
}

#[tokio::test]
async fn every_failure_is_an_envelope() {
    let client = client();
    for style in STYLES {
        let layer = Contract::new(style).layer();
        for base in both(layer.clone(), layer.clone().timeout(Duration::from_millis(10))).await {
            for case in cases() {
                let url = format!("{base}{}", case.target);
                let got = send(match case.body {
                    None => client.get(url),
                    Some(("", body)) => client.post(url).body(body),
                    Some((content_type, body)) => {
                        client.post(url).header("content-type", content_type).body(body)
                    }
                })
                .await;
                let context = format!("{style:?} {base}{} {got:?}", case.target);
                // `styles.rs` holds each built-in error to its literal code and status.
                let expected = reply(style, &BuiltinError::new(case.kind));
                let (code, param, message) = facts(style, &got);
                assert_eq!(
                    (got.status, code),
                    (expected.status, facts(style, &expected).0),
                    "{context}"
                );
                assert!(case.param == "?" || param.unwrap_or_default() == case.param, "{context}");
                assert!(message.contains(case.says) && !got.body.contains("secret"), "{context}");
                for name in ["content-type", "x-should-retry", "www-authenticate"] {
                    assert_eq!(got.header(name), expected.header(name), "{context}");
                }
                assert_eq!(got.logs().len(), usize::from(got.status >= 500), "{context}");
            }
        }
    }
}

async fn typed_servers() -> [String; 2] {
    both(Contract::new(Style::Typed).layer(), Contract::new(Style::OkFlag).layer()).await
}

#[tokio::test]
async fn a_handlers_error_is_in_the_innermost_style() {
    for base in typed_servers().await {
        for path in ["error", "spawned"] {
            let outer = get(format!("{base}/{path}")).await;
            assert_eq!(
                outer.body,
                r#"{"error":{"type":"not_found","message":"No such app.","code":"APP_NOT_FOUND"}}"#
            );
            let inner = get(format!("{base}/inner/{path}")).await;
            assert_eq!(
                inner.body,
                r#"{"ok":false,"error":{"code":"APP_NOT_FOUND","message":"No such app."}}"#
            );
        }
        let panicked = get(format!("{base}/inner/panic")).await;
        assert_eq!(panicked.json()["error"]["code"], "INTERNAL_ERROR");
        assert!(panicked.logs()[0].contains("panic: at /etc/secret"));
    }
}

#[tokio::test]
async fn any_other_bare_status_gets_its_name() {
    for base in typed_servers().await {
        for (status, code) in [
            (409, "CONFLICT"),
            (418, "IM_A_TEAPOT"),
            (422, "UNPROCESSABLE_CONTENT"),
            (499, "CLIENT_ERROR"),
            (599, "SERVER_ERROR"),
        ] {
            let inner = get(format!("{base}/inner/foreign?status={status}")).await;
            assert_eq!((inner.status, &inner.json()["error"]["code"]), (status, &json!(code)));
            let outer = get(format!("{base}/foreign?status={status}&body=Why")).await;
            let message = if status < 500 { "Why" } else { "The request failed." };
            assert_eq!(
                outer.json(),
                json!({"error": {"type": code.to_lowercase(), "message": message}})
            );
            assert_eq!(outer.logs().iter().any(|line| line.contains("Why")), status >= 500);
        }
        let large = get(format!("{base}/foreign?status=413")).await;
        assert!(large.body.starts_with(r#"{"error":{"type":"content_too_large""#));
    }
}

#[tokio::test]
async fn headers_survive_unless_they_describe_the_old_body() {
    for base in typed_servers().await {
        let kept = "retry-after=7&www-authenticate=Basic&access-control-allow-origin=*&set-cookie=a&set-cookie=b";
        let reply = get(format!("{base}/foreign?status=401&{kept}&content-encoding=gzip&content-length=3&etag=x&body=old")).await;
        let header = |name| {
            reply
                .headers
                .get_all(name)
                .iter()
                .map(|value| value.to_str().unwrap())
                .collect::<Vec<_>>()
                .join("+")
        };
        assert_eq!(
            ["retry-after", "www-authenticate", "access-control-allow-origin", "set-cookie"]
                .map(header),
            ["7", "Basic", "*", "a+b"]
        );
        assert_eq!(
            ["content-encoding", "etag", "content-length"].map(header),
            ["", "", &reply.body.len().to_string()]
        );
        assert!(!reply.body.contains("old"));

        let wrong_method = send(client().delete(format!("{base}/json"))).await;
        assert_eq!((wrong_method.status, wrong_method.header("allow")), (405, Some("POST")));
        assert_eq!(get(format!("{base}/inner/own")).await.text(), "<h1>Lost</h1>");
    }
}

#[tokio::test]
async fn head_has_the_headers_of_get_and_no_body() {
    for base in typed_servers().await {
        for path in ["error", "nowhere"] {
            let url = format!("{base}/{path}");
            let (get, head) = (get(&url).await, send(client().head(&url)).await);
            assert_eq!((head.status, head.body.as_str()), (404, ""));
            for name in ["content-type", "content-length", "x-should-retry"] {
                assert_eq!(head.header(name).unwrap(), get.header(name).unwrap());
            }
        }
    }
}

#[tokio::test]
async fn each_failed_rule_is_one_error_in_the_clients_names() {
    let layer = Contract::new(Style::ErrorList).layer();
    for base in both(layer.clone(), layer).await {
        let order = json!({"orderLines": [{"qty": 1}, {"qty": 0}], "contactEmail": "nobody"});
        assert_eq!(
            send(client().post(format!("{base}/valid")).json(&order)).await.json()["errors"],
            json!([
                {"code": "bad_request", "message": "`contactEmail` breaks the rule `length`, max 5.", "path": "contactEmail", "details": {"rule": "length"}},
                {"code": "bad_request", "message": "`contactEmail` breaks the rule `email`.", "path": "contactEmail", "details": {"rule": "email"}},
                {"code": "bad_request", "message": "Order at least one.", "path": "orderLines[1].qty", "details": {"rule": "range"}},
            ])
        );
        let order = json!({"lines": [], "contactEmail": "a@b.c"});
        assert_eq!(send(client().post(format!("{base}/valid")).json(&order)).await.body, "valid");
    }
}

#[test]
fn validation_errors_convert_without_a_request() {
    let failed = validator::Validate::validate(&vec![super::Line { quantity: 0 }]).unwrap_err();
    assert_eq!(
        api_envelope::Errors::<BuiltinError>::from(failed).first().param(),
        Some("[0].quantity")
    );
}

#[tokio::test]
async fn a_hook_sees_each_error_once_and_cannot_break_it() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = seen.clone();
    let outer =
        Contract::default().layer().on_error(|_| panic!("broken hook")).on_error(move |e| {
            let line = format!(
                "{} {} {} {} {} {:?}",
                e.method(),
                e.path(),
                e.status().as_u16(),
                e.code(),
                e.retry(),
                e.cause()
            );
            log.lock().unwrap().push((e.request_id().to_string(), line));
        });
    for base in both(outer, Contract::default().layer()).await {
        for (path, line) in [
            ("/id", None),
            ("/inner/error", Some("GET /inner/error 404 APP_NOT_FOUND permanent None")),
            ("/nowhere", Some("GET /nowhere 404 NOT_FOUND permanent None")),
            (
                "/inner/panic",
                Some(
                    "GET /inner/panic 500 INTERNAL transient Some(\"An internal error occurred.: panic: at /etc/secret\")",
                ),
            ),
        ] {
            let reply = get(format!("{base}{path}")).await;
            let expected = line.map(|line| (reply.request_id().to_owned(), line.to_owned()));
            assert_eq!(std::mem::take(&mut *seen.lock().unwrap()), Vec::from_iter(expected));
        }
    }
}
