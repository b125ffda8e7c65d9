//! Calls one server for each style, and reads its errors with the module that was generated for that style.
//! Each argument is `style=address`.

use std::{
    collections::BTreeMap,
    io::{Read, Write},
    net::TcpStream,
};

use api_envelope::{
    client::{JsonValue, RemoteError},
    http::{HeaderMap, HeaderName},
};

/// The crate has only the dependencies that a generated module needs, so it speaks HTTP by hand.
fn get(address: &str, path: &str) -> RemoteError {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    write!(stream, "GET /{path} HTTP/1.1\r\nhost: shop\r\nconnection: close\r\n\r\n").unwrap();
    stream.read_to_string(&mut response).unwrap();
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    let mut headers = HeaderMap::new();
    for (name, value) in head.lines().filter_map(|line| line.split_once(": ")) {
        headers.insert(name.parse::<HeaderName>().unwrap(), value.parse().unwrap());
    }
    RemoteError::check(head[9..12].parse().unwrap(), &headers, body.as_bytes()).unwrap_err()
}

fn json(text: &str) -> JsonValue {
    text.parse().unwrap()
}

macro_rules! check {
    ($addresses:expr, $($style:ident)*) => {$({
        use shop::$style::*;
        eprintln!("{}", stringify!($style));
        let get = |path: &str| get(&$addresses[stringify!($style)], path);
        let parse = |path: &str| get(path).parse::<ApiError>();

        assert_eq!(parse("app"), ApiError::AppNotFound(AppNotFoundDetails { id: u64::MAX, near: None }));
        let ApiError::Full(full) = parse("full") else { panic!("{:?}", parse("full")) };
        assert_eq!((full.used_seats, full.by_team["a"], full.raw), (3, 0.5, Some(json("[1]"))));
        assert!(matches!(full.plan, Some(FullPlan::Paid(FullPlanPaid { cents: 5 }))));
        assert_eq!(full.tier, FullTier::Value1St);

        // A detail that is named as the place of the param is not taken for it, nor the other way round.
        let odd = |path: &str| match parse(path) {
            ApiError::Odd(details) => format!("{details:?}"),
            other => panic!("{other:?}"),
        };
        assert!(odd("odd").contains("field: Some(\"grass\")") && odd("odd").contains("Some(2)"));
        assert!(!odd("empty").contains("Some"));
        let displaced = |field: Option<&str>| DisplacedDetails { field: field.map(str::to_owned), message: 1 };
        assert_eq!(parse("displaced"), ApiError::Displaced(displaced(Some("grass"))));
        assert_eq!(parse("only-param"), ApiError::Displaced(displaced(None)));

        let ApiError::Names(names) = parse("names") else { panic!() };
        assert_eq!((names.r#type, names.self_, names.a_b, names.field_1), (true, -1, 2, 4));
        assert!(format!("{names:?}").contains(": 3"));
        assert_eq!(parse("open"), ApiError::Open(OpenDetails { others: [("a".to_owned(), 1)].into() }));
        let either = |value| ApiError::Either(EitherDetails { value });
        assert_eq!(
            get("several").parse_all::<ApiError>(),
            [either(EitherValue::Text("a".into())), either(EitherValue::Integer(7)), ApiError::Gone]
        );
        assert_eq!(parse("size"), ApiError::Size(SizeDetails { size: (u64::MAX - 1).into() }));
        assert_eq!(parse("gone"), ApiError::Gone);
        assert_eq!(format!("{:?}", parse("no/route")), "NotFound");

        let spellings = get("spellings").parse_all::<ApiError>();
        assert_eq!(spellings[0], ApiError::SeatTakenUpper);
        assert_eq!(spellings[3..], [ApiError::OtherCode, ApiError::SelfCode, ApiError::Code404, ApiError::Code]);
        assert!(spellings[1] != spellings[2] && !matches!(spellings[1], ApiError::Other(_)));

        // What a later release sends is not lost.
        for (path, code, details) in [("later", "LATER", r#"{"n":1}"#), ("misfit", "APP_NOT_FOUND", r#"{"id":"seven"}"#)] {
            let ApiError::Other(item) = parse(path) else { panic!("{path}") };
            assert_eq!((item.code(), item.details()), (Some(code), Some(json(details))));
            assert_eq!(item.message().to_lowercase(), format!("{path}."));
        }
        let ApiError::Full(grown) = parse("grown") else { panic!() };
        assert_eq!(grown.tier, FullTier::Other("gold".into()));
        assert_eq!(grown.plan, Some(FullPlan::Other(json(r#"{"trial":1}"#))));

        let proxy = RemoteError::decode("502".parse().unwrap(), &HeaderMap::new(), b"<title>Down</title>");
        assert!(matches!(proxy.parse(), ApiError::Other(item) if item.message() == "Down"));
    })*};
}

fn main() {
    let pair = |argument: String| argument.split_once('=').map(|(a, b)| (a.into(), b.into()));
    let addresses: BTreeMap<String, String> = std::env::args().filter_map(pair).collect();
    check!(addresses, nested flat drf ok_flag error_list typed problem spread);

    use shop::sparse::{ApiError, AppNotFoundDetails};
    let parse = |path: &str| get(&addresses["sparse"], path).parse::<ApiError>();
    assert_eq!(parse("app"), ApiError::AppNotFound(AppNotFoundDetails { id: u64::MAX }));
    assert_eq!(parse("full"), ApiError::Full);
    println!("{} styles", addresses.len());
}
