//! Which language a header gets.

use std::convert::Infallible;

use api_envelope::{Body, Contract};
use http::{HeaderValue, Request, Response};
use tower::{Layer, ServiceExt, service_fn};

use crate::support::awkward_text;

/// The `content-language` of a 404, where each language has a translation.
async fn chosen(languages: &str, lines: &[&[u8]]) -> String {
    let contract = Contract::default().languages(languages.split(' '), |tag, _| Some(tag.into()));
    let missing = service_fn(async |_: Request<Body>| {
        Ok::<_, Infallible>(Response::builder().status(404).body(Body::default()).unwrap())
    });
    let mut request = Request::new(Body::default());
    for line in lines {
        request.headers_mut().append("accept-language", HeaderValue::from_bytes(line).unwrap());
    }
    let response = contract.layer().layer(missing).oneshot(request).await.unwrap();
    assert_eq!(response.status(), 404);
    response.headers()["content-language"].to_str().unwrap().to_owned()
}

#[tokio::test]
async fn the_best_wish_that_can_be_met_wins() {
    for (languages, header, expected) in [
        ("en de", "de", "de"),
        ("en de", "DE-at", "de"),
        ("en de", "de-CH-1996-x-private", "de"),
        ("en de", "fr", "en"),
        ("en de", "den, d", "en"),
        ("en de", "", "en"),
        ("en de", "fr-CH, fr;q=0.9, de;q=0.7, en;q=0.6, *;q=0.5", "de"),
        ("en de", "en;q=0.5, de;q=0.501", "de"),
        ("en de", "de, en", "de"),
        ("de en", "en;q=1.000,de;Q=1.", "en"),
        ("en de", ",, \tde \t; q=0.1 ,", "de"),
        ("en de", "de-AT, en;q=0.9, de;q=0.8", "de"),
        // A weight of 0 refuses a language.
        ("en de", "de;q=0", "en"),
        ("en de", "de-AT;q=0", "en"),
        ("en de", "de-AT, de;q=0", "en"),
        ("en de", "de-AT;q=0, de", "de"),
        ("en de", "de-AT, *;q=0", "de"),
        ("en de fr", "en;q=0, *", "de"),
        ("en de", "en;q=0.1, *;q=0.5", "de"),
        ("en de", "*, de", "de"),
        ("en de", "*", "en"),
        ("en de", "*;q=0", "en"),
        // Regions and scripts
        ("en pt pt-BR", "pt-br", "pt-BR"),
        ("en pt-BR pt", "pt", "pt"),
        ("en pt-BR pt", "pt-PT", "pt"),
        ("en pt-BR pt-PT", "pt", "pt-BR"),
        ("en pt-BR pt-PT", "pt, pt-BR;q=0", "pt-PT"),
        ("en zh zh-Hant", "zh-Hant-TW", "zh-Hant"),
        ("en zh-Hans", "zh-Hant", "en"),
    ] {
        assert_eq!(chosen(languages, &[header.as_bytes()]).await, expected, "{header:?}");
    }
    assert_eq!(chosen("en de", &[]).await, "en");
    assert_eq!(chosen("en de", &[b"fr", b"en;q=0.1", b"de;q=0.2"]).await, "de");
}

#[tokio::test]
async fn a_malformed_header_gets_the_default() {
    for header in [
        "de;",
        "de;q",
        "de;q=",
        "de;q=x",
        "de;q=2",
        "de;q=1.001",
        "de;q=-1",
        "de;q=+1",
        "de;q=.5",
        "de;q=0.5555",
        "de;q=NaN",
        "de;q=inf",
        "de;q=1e0",
        "de;q=9.999",
        "de;q=1;q=1",
        "de;x=1",
        "de;q = 1",
        "de-",
        "-de",
        "de--AT",
        "de_DE",
        "de-*",
        "de fr",
        "de-toolongtag",
        "de, 1a",
        "de, ü",
        "\"de\"",
        "de, ;q=1",
    ] {
        assert_eq!(chosen("en de", &[header.as_bytes()]).await, "en", "{header:?}");
    }
    assert_eq!(chosen("en de", &[b"de, \xff"]).await, "en");
    assert_eq!(chosen("en de", &[b"de", b"???"]).await, "en");
}

#[tokio::test]
async fn so_does_one_over_1024_bytes() {
    let padded = |bytes: usize| format!("de{}", ",".repeat(bytes - 2)).into_bytes();
    assert_eq!(chosen("en de", &[&padded(1024)]).await, "de");
    assert_eq!(chosen("en de", &[&padded(1025)]).await, "en");
    assert_eq!(chosen("en de", &[&padded(512), &padded(513)]).await, "en");
    assert_eq!(chosen("en de", &["de;q=0.5,".repeat(1_000_000).as_bytes()]).await, "en");
}

#[tokio::test]
async fn any_header_gets_one_of_the_languages() {
    let mut rng = fastrand::Rng::with_seed(28);
    let pieces = ["de", "en", "-", "AT", ",", ";", "q=", "0", "1", ".", "9", "*", " "];
    for _ in 0..2000 {
        let mut header: String =
            (0..rng.usize(..10)).map(|_| rng.choice(pieces).unwrap()).collect();
        if rng.u8(..8) == 0 {
            header.extend(awkward_text(&mut rng).chars().filter(|it| !it.is_ascii_control()));
        }
        let language = chosen("en de-AT", &[header.as_bytes()]).await;
        let can_be_german = header.contains("de") || header.contains('*');
        assert!(language == "en" || language == "de-AT" && can_be_german, "{header:?}");
    }
}

#[test]
fn a_malformed_list_of_languages_panics_and_says_why() {
    for (languages, why) in [
        (&[][..], "at least one"),
        (&["en", "de_DE"], "\"de_DE\" is not a language tag"),
        (&["*"], "not a language tag"),
        (&["de\r\nx: y"], "not a language tag"),
        (&["de", "DE"], "\"DE\" is given twice"),
    ] {
        let panic =
            std::panic::catch_unwind(|| Contract::default().languages(languages, |_, _| None));
        let panic = panic.unwrap_err();
        let text = panic.downcast_ref::<String>().map(String::as_str);
        assert!(text.or(panic.downcast_ref::<&str>().copied()).unwrap().contains(why));
    }
}
