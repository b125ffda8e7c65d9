//! Each rule of the template language.

use api_envelope::{ApiError, Facts, Style, style};
use http::StatusCode;
use serde_json::{Value, json};

use super::{AppError, EVERYTHING, two};
use crate::support::{awkward_text, reply};

#[test]
fn each_kind_of_value_is_written() {
    let all = reply(EVERYTHING, &two());
    assert_eq!(
        all.text(),
        r#"{"ok":false,"a b|c":[-1,2.5,null,"x"],"none":[],"id":"E-404-7","errors":[{"code":"app_not_found","at":["id"],"n":1,"more":{"id":1}},{"code":"too_fast","at":[null],"n":8,"more":null}],"class":"permanent","name":["not_found","Not Found","ID"]}"#
    );
    assert_eq!(
        (all.header("content-type"), all.header("x-error-code")),
        (Some("application/vnd.x+json"), None)
    );
    assert_eq!(
        reply(EVERYTHING, &AppError::TooFast).json()["about"],
        json!({"hint": "Wait.", "wait": 3, "v": 1})
    );
    assert_eq!(
        reply(EVERYTHING, &AppError::Upstream(StatusCode::GONE, "a".into())).json()["id"],
        Value::Null
    );
}

#[test]
fn what_is_unset_is_null_left_out_or_replaced() {
    for (style, body) in [
        (style!("a", { "a": { "b": hint, "c": 1 } }), r#"{"a":{"b":null,"c":1}}"#),
        (
            style!("a", { "a"?: { "b": hint, "c": 1 }, "d"?: { "e": 1 }, "f"?: [hint] }),
            r#"{"d":{"e":1}}"#,
        ),
        (
            style!("a", { "a": hint or param or details.x, "b": "{hint}!" or "{{{status}}}" }),
            r#"{"a":null,"b":"{403}"}"#,
        ),
        (
            style!("a", { "a": details or {}, "b"?: { ..details }, "c": { ..details } }),
            r#"{"a":{},"c":{}}"#,
        ),
        (style!("a", ["\u{8}\u{c}", 1]), r#"["\b\f",1]"#),
        (style!("a", message), r#""The key is not valid.""#),
        (
            style!("a", { "a very long name, with \"quotes\"\n": "\u{1}é" }),
            r#"{"a very long name, with \"quotes\"\n":"\u0001é"}"#,
        ),
    ] {
        assert_eq!(reply(style, &AppError::InvalidApiKey).body, body);
    }
}

#[test]
fn a_wide_or_deep_template_is_written_whole() {
    let wide = style!("a", {
        "a": 1, "b"?: hint, "c": 3, "d": 4, "e": 5, "f": 6, "g": 7, "h": 8, "i": 9, "j": { "k": status },
        "l"?: hint, "m": { "n": status }, "o": hint,
    });
    assert_eq!(
        reply(wide, &AppError::InvalidApiKey).body,
        r#"{"a":1,"c":3,"d":4,"e":5,"f":6,"g":7,"h":8,"i":9,"j":{"k":403},"m":{"n":403},"o":null}"#
    );
    let deep = style!("a", {
        "a"?: { "b": { "c": { "d": { "e": status, "f"?: hint } } } },
        "g"?: { "h": { "i": { "j": { "k": hint } } } },
    });
    assert_eq!(reply(deep, &AppError::InvalidApiKey).body, r#"{"a":{"b":{"c":{"d":{"e":403}}}}}"#);
}

#[test]
fn a_code_that_is_no_value_of_the_body_goes_in_a_header() {
    let header =
        |style: Style| reply(style, &AppError::TooFast).header("x-error-code").map(str::to_owned);
    assert_eq!(header(style!("a", { "link": "#{code}" })).as_deref(), Some("too_fast"));
    assert_eq!(header(style!("a", [{ "a": hint or code }])), None);
    assert_eq!(header(style!("a", { "a": "{code}" })), None);
}

#[test]
fn the_base_gives_the_built_in_codes_and_the_successes() {
    let contract = api_envelope::Contract::new(style!("a", base = ErrorList, { "c": code }));
    let id = Default::default();
    let error = api_envelope::BuiltinError::new(api_envelope::Builtin::InvalidType);
    assert_eq!(contract.response(&error, &id).body(), r#"{"c":"bad_request"}"#);
    assert_eq!(contract.success(&1, &id).body(), r#"{"ok":true,"data":1}"#);
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Any(String, Vec<(String, Value)>);

impl ApiError for Any {
    fn code(&self) -> &str {
        "ANY"
    }

    fn status(&self) -> StatusCode {
        StatusCode::BAD_REQUEST
    }

    fn describe(&self, facts: &mut Facts) {
        facts.meta("text", &self.0);
        facts.meta("none", &None::<u8>);
        for (name, value) in &self.1 {
            facts.detail(name, value);
        }
    }
}

#[test]
fn a_detail_gives_way_to_a_member_of_its_name() {
    let error = Any(
        "m".into(),
        ["code", "code_", "field", "other"].map(|name| (name.into(), name.into())).into(),
    );
    assert_eq!(
        reply(style!("a", { ..details, "code": code, "field"?: param }), &error).body,
        r#"{"code_":"code","code__":"code_","field":"field","other":"other","code":"ANY"}"#
    );
}

#[test]
fn a_detail_keeps_a_name_that_only_begins_like_a_members() {
    let error = Any("m".into(), vec![("color".into(), 1.into())]);
    assert_eq!(
        reply(style!("a", { "code": code, ..details }), &error).body,
        r#"{"code":"ANY","color":1}"#
    );
}

#[test]
fn a_null_meta_is_unset() {
    let style = style!("a", [meta.none or 1, meta.text or 2]);
    assert_eq!(reply(style, &Any("m".into(), vec![])).body, r#"[1,"m"]"#);
}

#[test]
fn text_stays_text_and_no_member_repeats() {
    const NAMES: [&str; 9] = ["a", "a_", "a__", "a___", "_", "", "__", "t", "x"];
    let style = style!("a", { "a": 1, ..details, "a__": 2, "_": 3, "t": "<{message}|{meta.text}|{details.x}>" or 0 });
    let mut rng = fastrand::Rng::with_seed(14);
    for _ in 0..2000 {
        let text = awkward_text(&mut rng);
        let details: Vec<(String, Value)> = (0..rng.usize(..6))
            .map(|_| (rng.choice(NAMES).unwrap().into(), json!([text])))
            .collect();
        let has_x = details.iter().any(|(name, _)| name == "x");
        let count = details.len();
        let body = reply(style, &Any(text.clone(), details)).json();
        assert_eq!(body.as_object().unwrap().len(), 4 + count, "{body}");
        assert_eq!([&body["a"], &body["a__"], &body["_"]], [1, 2, 3]);
        assert_eq!(
            body["t"],
            if has_x { json!(format!("<{text}|{text}|{}>", json!([text]))) } else { json!(0) }
        );
    }
}
