//! What the tests share.

pub mod databases;
pub mod json;
pub mod logs;
pub mod mcp;
pub mod process;
pub mod proxy;
pub mod redis;

use std::path::PathBuf;

use api_envelope::{ApiError, Contract, Style};
use bytes::Bytes;
use http::{HeaderMap, Response};
use serde_json::Value;

pub const STYLES: [Style; 7] = [
    Style::Nested,
    Style::Flat,
    Style::Drf,
    Style::OkFlag,
    Style::ErrorList,
    Style::Typed,
    Style::Problem,
];

pub fn fixture(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(name)
}

/// Serves on a free loopback port until the test's runtime ends. Returns the base URL.
pub async fn serve(app: axum::Router) -> String {
    logs::start();
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let base = format!("http://{}", listener.local_addr().unwrap());
    let app = app.into_make_service_with_connect_info::<std::net::SocketAddr>();
    tokio::spawn(async { axum::serve(listener, app).await.unwrap() });
    base
}

/// Serves an actix-web `App` on a free loopback port, on a thread of its own. Gives the base URL.
///
/// The server never closes an idle connection. By default it does so after 5 seconds, and a client on a
/// machine that has stalled for that long sends its next request on a connection that is being closed.
macro_rules! serve_actix {
    ($app:expr) => {{
        crate::support::logs::start();
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let base = format!("http://{}", listener.local_addr().unwrap());
        let factory = $app;
        std::thread::spawn(move || {
            actix_web::rt::System::new().block_on(async {
                actix_web::HttpServer::new(factory)
                    .workers(1)
                    .disable_signals()
                    .keep_alive(actix_web::http::KeepAlive::Os)
                    .client_request_timeout(std::time::Duration::ZERO)
                    .listen(listener)
                    .unwrap()
                    .run()
                    .await
            })
        });
        base
    }};
}
pub(crate) use serve_actix;

pub fn client() -> reqwest::Client {
    reqwest::Client::builder().no_proxy().build().unwrap()
}

/// A whole response.
#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: String,
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }

    pub fn json(&self) -> Value {
        json::strict(&self.body)
    }

    pub fn request_id(&self) -> &str {
        self.header("x-request-id").unwrap()
    }

    /// The body with the request id replaced by `ID`.
    pub fn text(&self) -> String {
        self.body.replace(self.request_id(), "ID")
    }

    /// The log lines of this request.
    pub fn logs(&self) -> Vec<String> {
        logs::containing(self.request_id())
    }
}

impl From<Response<Bytes>> for Reply {
    fn from(response: Response<Bytes>) -> Self {
        let (head, body) = response.into_parts();
        let body = String::from_utf8(body.to_vec()).unwrap();
        Self { status: head.status.as_u16(), headers: head.headers, body }
    }
}

pub async fn send(request: reqwest::RequestBuilder) -> Reply {
    let response = request.send().await.unwrap();
    let (status, headers) = (response.status().as_u16(), response.headers().clone());
    Reply { status, headers, body: response.text().await.unwrap() }
}

pub async fn get(url: impl AsRef<str>) -> Reply {
    send(client().get(url.as_ref())).await
}

pub fn reply(style: Style, error: &(impl ApiError + ?Sized)) -> Reply {
    logs::start();
    Contract::new(style).response(error, &Default::default()).into()
}

/// The body in the `Drf` style, which is short and has a member for each fact.
pub fn drf(error: &impl ApiError) -> String {
    reply(Style::Drf, error).body
}

/// Text that is hard on JSON, headers and URLs.
pub fn awkward_text(rng: &mut fastrand::Rng) -> String {
    const PIECES: [&str; 16] = [
        "\"", "\\", "\n", "\0", "\u{1f}", "\u{7f}", "é", "\u{2028}", "😀", "{}", "%2", "&=", "</",
        "a", " ", "'",
    ];
    let piece = |rng: &mut fastrand::Rng| match rng.u8(..4) {
        0 => rng.char(..).to_string(),
        _ => rng.choice(PIECES).unwrap().to_owned(),
    };
    (0..rng.usize(..24)).map(|_| piece(rng)).collect()
}
