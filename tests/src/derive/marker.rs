//! Plants a marker in each private place, and looks for it in all that leaves.

// The derive warns of several of these.
#![allow(deprecated)]

use std::{error::Error, fmt, io, sync::Arc};

use api_envelope::{
    ApiError, Builtin, BuiltinError, Contract, CustomStyle, Envelope, Errors, Facts, Idempotency,
    PageError, Style, Success, client::RemoteError,
};
use http::StatusCode;
use rmcp::handler::server::tool::IntoCallToolResult;

use crate::support::{STYLES, awkward_text, client, drf, logs, reply, send, serve, serve_actix};

type Any = Box<dyn ApiError + Send + Sync>;
type Cause = io::Error;

/// Writes its text, and then fails.
#[derive(Debug)]
struct Failing(String);

impl fmt::Display for Failing {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0).and(Err(fmt::Error))
    }
}

impl serde::Serialize for Failing {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serde::ser::SerializeSeq::serialize_element(&mut serializer.serialize_seq(None)?, &self.0)?;
        Err(serde::ser::Error::custom(&self.0))
    }
}

fn by_function(cause: &Cause, f: &mut fmt::Formatter) -> fmt::Result {
    write!(f, "failed with {cause}")
}

#[derive(Debug, thiserror::Error, ApiError)]
#[api_error(status = 400)]
enum Private<T: fmt::Debug> {
    #[error("db: {0}")]
    From(#[from] Cause),
    #[error("db: {0:?}")]
    #[api_error(code = "OWN_CODE", hint = "Try later.")]
    Debugged(#[source] Cause),
    #[error("{id}: {source}")]
    Named { id: u8, source: T },
    #[error("db: {}", .0)]
    Argument(#[source] Cause),
    #[error("db: {why}", why = .inner.to_string().to_uppercase())]
    Changed { inner: Cause },
    #[error("db: {}", .0.to_string().rsplit(' ').next().unwrap_or_default())]
    Piece(#[source] T),
    #[error(fmt = by_function)]
    Function(#[source] Cause),
    #[error("{self:?}")]
    Itself(Cause),
    #[error("db: {0}")]
    Unmarked(Cause),
    #[error("db: {0:#}")]
    Anyhow(anyhow::Error),
    #[error("db: {0}")]
    Boxed(Box<dyn Error + Send + Sync>),
    #[error("db: {0:?}")]
    Several(Vec<Arc<Cause>>),
    #[error("db: {0}")]
    #[api_error(internal)]
    Internal(Cause),
    #[error("db: {0}")]
    #[api_error(status = 503)]
    Unavailable(String),
    #[error("db: {0}")]
    #[api_error(status = 502, semantic)]
    Semantic(String),
    #[error("db: {0}")]
    #[api_error(status = 409, message = "Taken.")]
    Worded(#[source] Cause),
    #[error("db: {0}")]
    #[api_error(message = "{1}", hint = "{1}", param = "{1}")]
    Unformatted(String, Failing),
    #[error("Bad.")]
    Marks(#[api_error(detail = "d", details, param, header = "x-why")] Failing),
    #[error("Bad.")]
    UnsentHeader(#[api_error(header = "x-why")] String),
    #[error("Bad.")]
    Unsent(String),
}

#[derive(Debug, thiserror::Error, ApiError)]
#[error("for all: {0}")]
#[api_error(status = 422)]
enum Inherited {
    One(#[source] Cause),
}

#[derive(Debug, thiserror::Error, ApiError)]
#[api_error(status = 404)]
enum OwnDisplay {
    Lookup(#[source] Cause),
}

impl fmt::Display for OwnDisplay {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self::Lookup(cause) = self;
        write!(f, "lookup: {cause}")
    }
}

#[derive(Debug, ApiError)]
#[api_error(standalone)]
enum Alone {
    #[api_error(internal, message = "{0}")]
    Logged(String),
    #[api_error(status = 500)]
    Debugged(#[allow(dead_code)] String),
}

#[derive(Debug, thiserror::Error)]
#[error("{2}")]
struct ByHand(&'static str, u16, String, Option<Builtin>);

impl ApiError for ByHand {
    fn code(&self) -> &str {
        self.0
    }
    fn status(&self) -> StatusCode {
        StatusCode::from_u16(self.1).unwrap()
    }
    fn describe(&self, facts: &mut Facts) {
        self.3.map(|kind| facts.builtin(kind));
    }
}

#[derive(Debug, thiserror::Error, ApiError)]
#[error("while saving {0}")]
#[api_error(transparent)]
struct Forwarded(Any);

/// A 4xx by hand, whose `Display` quotes the error that it forwards to.
#[derive(Debug, thiserror::Error)]
#[error("Not now: {0}")]
struct Softened(Any);

impl ApiError for Softened {
    fn code(&self) -> &str {
        "SOFTENED"
    }
    fn status(&self) -> StatusCode {
        StatusCode::CONFLICT
    }
    fn describe(&self, facts: &mut Facts) {
        facts.forward(&self.0);
    }
}

const PLACES: &[fn(String) -> Any] = {
    type P = Private<Cause>;
    use io::Error as Io;
    &[
        |text| P::From(Io::other(text)).into(),
        |text| P::Debugged(Io::other(text)).into(),
        |text| P::Named { id: 1, source: Io::other(text) }.into(),
        |text| P::Argument(Io::other(text)).into(),
        |text| P::Changed { inner: Io::other(text) }.into(),
        |text| P::Piece(Io::other(text)).into(),
        |text| P::Function(Io::other(text)).into(),
        |text| P::Itself(Io::other(text)).into(),
        |text| P::Unmarked(Io::other(text)).into(),
        |text| P::Anyhow(anyhow::anyhow!(text).context("outer")).into(),
        |text| P::Boxed(text.into()).into(),
        |text| P::Several(vec![Io::other(text).into()]).into(),
        |text| P::Internal(Io::other(text)).into(),
        |text| P::Unavailable(text).into(),
        |text| P::Semantic(text).into(),
        |text| P::Worded(Io::other(text)).into(),
        |text| P::Unformatted(text.clone(), Failing(text)).into(),
        |text| P::Marks(Failing(text)).into(),
        |text| P::UnsentHeader(text + "\n").into(),
        |text| P::Unsent(text).into(),
        |text| Inherited::One(Io::other(text)).into(),
        |text| OwnDisplay::Lookup(Io::other(text)).into(),
        |text| Alone::Logged(text).into(),
        |text| Alone::Debugged(text).into(),
        |text| Box::new(ByHand("DOWN", 503, text, None)),
        |text| Box::new(ByHand("FINE", 200, text, None)),
        |text| Box::new(ByHand("ODD", 400, text, Some(Builtin::Internal))),
        |text| BuiltinError::new(Builtin::Forbidden).with_source(text).into(),
        |text| {
            RemoteError::decode(StatusCode::NOT_FOUND, &Default::default(), text.as_bytes()).into()
        },
    ]
};

const WRAPPERS: &[fn(Any) -> Any] = &[
    |error| Box::new(Arc::new(error)),
    |error| Forwarded(error).into(),
    |error| Box::new(Softened(error)),
    |error| PageError::Handler(error).into(),
    |error| Errors::new(error).into(),
    |error| Errors::check([BuiltinError::new(Builtin::NotFound).into(), error]).unwrap_err().into(),
];

fn marked(rng: &mut fastrand::Rng) -> String {
    format!("{} marker{}", awkward_text(rng), rng.u32(..))
}

fn error_of(seed: u64) -> Any {
    let mut rng = fastrand::Rng::with_seed(seed);
    let error = PLACES[seed as usize % PLACES.len()](marked(&mut rng));
    (0..rng.usize(..4)).fold(error, |error, _| rng.choice(WRAPPERS).unwrap()(error))
}

/// Writes the whole report, or fails halfway.
struct Everything(bool);

impl CustomStyle for Everything {
    fn name(&self) -> &str {
        "everything"
    }
    fn write_error(&self, envelope: &Envelope<'_>, out: &mut Vec<u8>) -> io::Result<()> {
        for error in envelope.errors() {
            let all = (format!("{envelope:?}"), error.hint(), error.param(), error.details());
            serde_json::to_writer(&mut *out, &all)?;
        }
        if self.0 { Ok(()) } else { Err(io::Error::other("marker")) }
    }
}

#[track_caller]
fn assert_clean(seed: u64, sent: impl fmt::Debug) {
    let sent = format!("{sent:?}");
    assert!(!sent.to_lowercase().contains("marker"), "{seed}: {:?} gave {sent}", error_of(seed));
}

#[test]
fn no_marker_leaves_in_any_style_or_wrapper() {
    let custom = [Style::Custom(&Everything(true)), Style::Custom(&Everything(false))];
    for seed in 0..PLACES.len() as u64 * 30 {
        let error = error_of(seed);
        for style in STYLES.into_iter().chain(custom) {
            let contract = Contract::new(style);
            assert_clean(
                seed,
                contract.response(&error, &Default::default()).into_parts().0.headers,
            );
            assert_clean(seed, contract.response(&error, &Default::default()).into_body());
            assert_clean(
                seed,
                serde_json::to_string(&contract.envelope(&error, &Default::default())),
            );
        }
        assert_clean(seed, error.into_call_tool_result());
    }
}

/// Two seeds fail with no `ApiError`.
async fn fail(seed: u64) -> Result<Success<Failing>, Any> {
    let text = marked(&mut fastrand::Rng::with_seed(seed));
    match seed {
        1000 => Ok(Success(Failing(text))),
        1001 => std::panic::resume_unwind(Box::new(text)),
        _ => Err(error_of(seed)),
    }
}

#[tokio::test]
async fn no_marker_leaves_a_server_or_is_replayed() {
    use api_envelope::axum::Path;
    let keys = || Idempotency::in_memory(|_| Some("caller".into()));
    let layer = || Contract::new(Style::ErrorList).replay_transient_errors().layer();
    let bare = axum::Router::new()
        .route("/{seed}", axum::routing::post(async |Path(seed): Path<u64>| fail(seed).await))
        .route("/text", axum::routing::post(async || (StatusCode::BAD_GATEWAY, "marker")));
    let layered = serve(bare.clone().layer(keys()).layer(layer())).await;
    let actix = serve_actix!(move || {
        let text = async || Err::<&str, _>(actix_web::error::ErrorBadGateway("marker"));
        actix_web::App::new()
            .route("/text", actix_web::web::post().to(text))
            .route("/{seed}", actix_web::web::post().to(|seed: Path<u64>| fail(*seed)))
            .wrap(keys())
            .wrap(layer())
    });
    let (bare, client) = (serve(bare).await, client());
    let seeds = (0..PLACES.len() * 2).map(|seed| seed.to_string());
    for path in seeds.chain(["1000", "1001", "text"].map(String::from)) {
        let needs_layer = path == "1001" || path == "text";
        for base in
            [&layered, &layered, &actix, &actix, &bare].iter().take(5 - needs_layer as usize)
        {
            let reply =
                send(client.post(format!("{base}/{path}")).header("idempotency-key", &path)).await;
            assert!(reply.body.contains(r#""code""#), "{reply:?}");
            assert_clean(path.parse().unwrap_or(0), reply);
        }
    }
}

#[test]
fn a_withheld_text_is_logged_and_the_client_gets_the_phrase() {
    logs::start();
    for place in &PLACES[..12] {
        let reply = reply(Style::Drf, &place("relation users".into()));
        assert_eq!((reply.status, &reply.json()["detail"]), (400, &"Bad Request".into()));
        assert!(reply.logs()[0].to_lowercase().contains("users"), "{:?}", reply.logs());
    }
    assert_eq!(
        drf(&PLACES[16]("private".into())),
        r#"{"detail":"The request is malformed.","code":"UNFORMATTED"}"#
    );
}

#[test]
fn what_the_author_asked_for_is_sent() {
    #[derive(Debug, thiserror::Error, ApiError)]
    #[api_error(status = 400)]
    enum E {
        #[error("db: {0}")]
        #[api_error(status = 409)]
        OwnStatus(#[source] Cause),
        #[error("db")]
        #[api_error(message = "db: {0}")]
        Meant(#[source] Cause),
        #[error("The JSON is cut off in line {}.", .0.line())]
        Line(#[source] serde_json::Error),
        #[error("No file {0}.")]
        Beside(std::path::PathBuf, #[source] Cause),
        #[error("{source}", source = "Hidden by an argument.")]
        Shadowed { source: Cause },
    }
    let cause = || io::Error::other("taken");
    for (error, message) in [
        (E::OwnStatus(cause()), "db: taken"),
        (E::Meant(cause()), "db: taken"),
        (E::Line(serde_json::from_str::<u8>("\n").unwrap_err()), "The JSON is cut off in line 2."),
        (E::Beside("a".into(), cause()), "No file a."),
        (E::Shadowed { source: cause() }, "Hidden by an argument."),
    ] {
        let reply = reply(Style::Drf, &error);
        assert_eq!((&reply.json()["detail"], reply.logs().len()), (&message.into(), 0));
    }
}
