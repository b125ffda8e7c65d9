//! What a translator sees, and what the client then gets.

use api_envelope::{
    ApiError, Builtin, BuiltinError, Contract, ContractLayer, Errors, Idempotency, RequestId,
    Style,
    axum::{Json, Valid},
};
use axum::{Router, response::IntoResponse, routing};
use rmcp::{
    ServerHandler, handler::server::router::tool::ToolRouter, tool, tool_handler, tool_router,
};
use serde_json::json;

use super::{AppError, Seen, bilingual, disk};
use crate::support::{Reply, STYLES, client, logs, mcp::Session, send, serve, serve_actix};

#[derive(serde::Deserialize, validator::Validate)]
struct Signup {
    #[validate(length(min = 3, max = 8))]
    name: String,
    #[validate(must_match(other = "name"), email(message = "No."))]
    again: String,
    #[validate(range(exclusive_min = 0.5, message = "Too small."))]
    share: f64,
}

async fn missing() -> Result<String, AppError> {
    Err(AppError::NoteNotFound { id: 7 })
}

async fn taken() -> Result<String, AppError> {
    Err(AppError::TitleTaken)
}

async fn broken() -> Result<String, AppError> {
    Ok(disk()?)
}

async fn panics() -> String {
    panic!("a secret bug")
}

async fn several() -> Result<String, Errors<AppError>> {
    Errors::check([AppError::TitleTaken, AppError::NoteNotFound { id: 8 }]).map(|()| String::new())
}

async fn sign_up(_: Valid<Json<Signup>>) -> &'static str {
    ""
}

async fn both(layer: ContractLayer) -> [String; 2] {
    macro_rules! routes {
        ($app:expr, $route:path) => {
            $app.route("/missing", $route(missing))
                .route("/taken", $route(taken))
                .route("/broken", $route(broken))
                .route("/panic", $route(panics))
                .route("/several", $route(several))
                .route("/signup", $route(sign_up))
                .route("/fine", $route(async || "fine"))
        };
    }
    fn to<
        F: actix_web::Handler<A, Output: actix_web::Responder>,
        A: actix_web::FromRequest + 'static,
    >(
        handler: F,
    ) -> actix_web::Route {
        actix_web::web::to(handler)
    }
    [
        serve(routes!(Router::new(), routing::any).layer(layer.clone())).await,
        serve_actix!(move || routes!(actix_web::App::new(), to).wrap(layer.clone())),
    ]
}

async fn ask(base: &str, path: &str, language: &str) -> Reply {
    send(client().get(format!("{base}{path}")).header("accept-language", language)).await
}

fn vary(reply: &Reply) -> Vec<&str> {
    reply.headers.get_all("vary").iter().map(|line| line.to_str().unwrap()).collect()
}

#[tokio::test]
async fn derived_and_built_in_errors_are_translated_and_say_so() {
    for base in both(bilingual(Style::Nested).layer()).await {
        for (path, wish, code, message, language) in [
            ("/missing", "de-AT", "NOTE_NOT_FOUND", "Keine Notiz 7.", "de"),
            ("/missing", "fr", "NOTE_NOT_FOUND", "No note 7.", "en"),
            ("/taken", "de", "TITLE_TAKEN", "That title is taken.", "en"),
            ("/broken", "de", "INTERNAL", "Interner Fehler.", "de"),
            ("/panic", "de", "INTERNAL", "Interner Fehler.", "de"),
            ("/nowhere", "de", "NOT_FOUND", "Nicht gefunden.", "de"),
            ("/several", "de", "TITLE_TAKEN", "That title is taken.", "de, en"),
            ("/several", "en", "TITLE_TAKEN", "That title is taken.", "en"),
        ] {
            let reply = ask(&base, path, wish).await;
            let error = &reply.json()["error"];
            assert_eq!([&error["code"], &error["message"]], [code, message]);
            assert_eq!(reply.header("content-language"), Some(language), "{path}");
            assert_eq!(vary(&reply), ["accept-language"]);
        }
        let several = ask(&base, "/several", "de").await.json();
        assert_eq!(several["error"]["details"]["errors"][1]["message"], "Keine Notiz 8.");

        let request = client().get(format!("{base}/missing")).header("accept-language", "fr");
        let two_lines = send(request.header("accept-language", "de;q=0.5")).await;
        assert_eq!(two_lines.header("content-language"), Some("de"));
        let fine = ask(&base, "/fine", "de").await;
        assert!(fine.header("content-language").is_none() && vary(&fine).is_empty());
    }
}

#[tokio::test]
async fn only_the_message_changes_in_every_style() {
    for style in STYLES {
        let app = Router::new().route("/", routing::get(missing)).layer(bilingual(style).layer());
        let base = serve(app).await;
        let (english, german) = (ask(&base, "/", "en").await, ask(&base, "/", "de").await);
        assert_eq!(german.text(), english.text().replace("No note 7.", "Keine Notiz 7."));
        assert!(german.body.contains("Keine Notiz 7."));
    }
    let plain = Router::new().route("/", routing::get(missing)).layer(Contract::default().layer());
    let reply = ask(&serve(plain).await, "/", "de").await;
    assert!(reply.header("content-language").is_none() && vary(&reply).is_empty());
}

/// A contract whose translator notes all that it can learn of an error.
fn curious(seen: &Seen) -> Contract {
    let seen = seen.clone();
    Contract::default().languages(["en"], move |_, error| {
        let (details, bounds) = (json!(error.details()), json!(error.bounds()));
        let words = [Some(error.message()), error.hint(), error.param()];
        seen.add(format!("{:?} {details} {bounds} | {words:?} {error:#?}", error.builtin()));
        None
    })
}

#[tokio::test]
async fn a_translator_gets_the_bounds_of_a_rule_and_a_client_does_not() {
    let seen = Seen::default();
    for base in both(curious(&seen).layer()).await {
        let body = json!({"name": "far too secret", "again": "a secret", "share": 0.25});
        let reply = send(client().post(format!("{base}/signup")).json(&body)).await;
        let all = seen.take();
        let facts: Vec<&str> = all.iter().map(|it| it.split_once(" |").unwrap().0).collect();
        assert_eq!(
            facts,
            [
                r#"Some(ValidationFailed) {"rule":"email"} null"#,
                r#"Some(ValidationFailed) {"rule":"must_match"} null"#,
                r#"Some(ValidationFailed) {"rule":"length"} {"max":8,"min":3}"#,
                r#"Some(ValidationFailed) {"rule":"range"} {"exclusive_min":0.5}"#,
            ]
        );
        assert!(!all.concat().contains("secret") && !reply.body.contains("\"max\""));
        // A thread reuses its report.
        ask(&base, "/taken", "en").await;
        assert!(seen.take()[0].starts_with("None null null |"));
    }
}

#[tokio::test]
async fn private_text_never_reaches_a_translator() {
    #[allow(deprecated)]
    #[derive(Debug, thiserror::Error, ApiError)]
    #[api_error(status = 400)]
    enum Private {
        #[error("unreadable: {0}")]
        Withheld(std::io::Error),
        #[error("the secret host is down")]
        #[api_error(status = 503)]
        Down,
        #[error("{error}")]
        Noted {
            #[api_error(transparent)]
            error: AppError,
            note: &'static str,
        },
    }
    let seen = Seen::default();
    let contract = curious(&seen);
    for base in both(contract.layer()).await {
        ask(&base, "/broken", "en").await;
        ask(&base, "/panic", "en").await;
    }
    let bare = async || (http::StatusCode::INSUFFICIENT_STORAGE, "a secret");
    ask(&serve(Router::new().fallback(bare).layer(contract.layer())).await, "/", "en").await;
    let errors = Errors::check([
        Private::Withheld(disk::<()>().unwrap_err()),
        Private::Down,
        Private::Noted { error: AppError::TitleTaken, note: "a secret" },
    ]);
    contract.response(&errors.unwrap_err(), &RequestId::new());
    contract
        .response(&BuiltinError::new(Builtin::Forbidden).with_source("secret"), &RequestId::new());
    let all = seen.take();
    assert_eq!(all.len(), 9);
    assert!(!all.concat().contains("secret") && !all.concat().contains(".rs"), "{all:#?}");
}

#[tokio::test]
async fn a_translator_that_panics_leaves_the_message_and_is_logged() {
    let contract = Contract::new(Style::Flat).languages(["en", "de"], |_, _| panic!("no bundle"));
    for base in both(contract.layer()).await {
        for (path, status, message) in [
            ("/taken", 409, "That title is taken."),
            ("/several", 409, "That title is taken."),
            ("/nowhere", 404, "Nothing was found at this address."),
            ("/panic", 500, "An internal error occurred."),
        ] {
            let reply = ask(&base, path, "de").await;
            assert_eq!((reply.status, &reply.json()["error"]), (status, &json!(message)));
            assert_eq!(reply.header("content-language"), Some("en"));
            let mut lines = reply.logs();
            lines.retain(|line| line.contains("the translator failed"));
            assert!(
                lines.len() == 1 && lines[0].contains(r#"language="de" cause="panic: no bundle""#)
            );
        }
    }
}

#[tokio::test]
async fn the_headers_hold_beside_those_of_other_code() {
    let of_success = [("vary", "origin"), ("content-language", "fr")];
    let spawned = async || tokio::spawn(async { missing().await.into_response() }).await.unwrap();
    let by_hand = async |id: RequestId| {
        let response = bilingual(Style::Nested).response(&AppError::NoteNotFound { id: 7 }, &id);
        response.map(axum::body::Body::from)
    };
    let app = Router::new()
        .route("/tuple", routing::get(async move || (of_success, missing().await)))
        .route("/bare", routing::get(async move || (http::StatusCode::NOT_FOUND, of_success)))
        .route("/task", routing::get(async move || (of_success, spawned().await)))
        .route("/hand", routing::get(async move |id| (of_success, by_hand(id).await)))
        .layer(bilingual(Style::Nested).layer())
        .layer(Contract::new(Style::Flat).layer());
    let base = serve(app).await;
    for path in ["/tuple", "/bare", "/task", "/hand"] {
        let reply = ask(&base, path, "de").await;
        assert_eq!(vary(&reply), ["origin, accept-language"], "{path}");
        assert_eq!(reply.headers.get_all("content-language").iter().collect::<Vec<_>>(), ["de"]);
        assert!(reply.body.contains("Keine Notiz") || reply.body.contains("Nicht gefunden"));
    }
}

#[tokio::test]
async fn vary_is_one_line_that_keeps_what_other_middleware_says() {
    use actix_web::{App, HttpResponse, middleware::DefaultHeaders, web};

    #[derive(Debug, thiserror::Error, ApiError)]
    #[error("Gone.")]
    #[api_error(status = 410)]
    struct Varies(#[api_error(header = "vary")] &'static str);

    let base = serve_actix!(|| {
        let bare = async || HttpResponse::NotFound().insert_header(("vary", "cookie")).finish();
        let lines = async || {
            HttpResponse::Gone()
                .append_header(("vary", "cookie"))
                .append_header(("vary", "accept-language"))
                .finish()
        };
        let default = DefaultHeaders::new().add(("vary", "cookie"));
        App::new()
            .route("/bare", web::to(bare))
            .route("/own", web::to(async || Err::<String, _>(Varies("cookie"))))
            .service(web::resource("/default").to(missing).wrap(default))
            .route("/said", web::to(async || Err::<String, _>(Varies("cookie, accept-language"))))
            .route("/lines", web::to(lines))
            .service(
                web::resource("/between")
                    .to(missing)
                    .wrap(bilingual(Style::Nested).layer())
                    .wrap_fn(|request, inner| {
                        let call = actix_web::dev::Service::call(inner, request);
                        async {
                            let mut response = call.await?;
                            response
                                .headers_mut()
                                .append(actix_web::http::header::VARY, "cookie".parse()?);
                            Ok(response)
                        }
                    }),
            )
            .wrap(bilingual(Style::Nested).layer())
            .wrap(bilingual(Style::Nested).layer())
            .wrap(actix_cors::Cors::permissive())
    });
    let between =
        send(client().get(format!("{base}/between")).header("origin", "https://a.example")).await;
    assert!(
        vary(&between)[0].starts_with("accept-language, cookie, Origin"),
        "{:?}",
        vary(&between)
    );
    for path in ["/bare", "/own", "/default", "/said", "/lines"] {
        let reply =
            send(client().get(format!("{base}{path}")).header("origin", "https://a.example")).await;
        assert!(
            vary(&reply)[0].starts_with("cookie, accept-language, Origin"),
            "{path} {:?}",
            vary(&reply)
        );
    }
}

#[tokio::test]
async fn a_replay_keeps_the_first_language() {
    let keys = Idempotency::in_memory(|_| Some(String::new()));
    let app = Router::new().route("/", routing::post(missing)).layer(keys);
    let base = serve(app.layer(bilingual(Style::Flat).layer())).await;
    for wish in ["de", "en"] {
        let request = client().post(&base).header("idempotency-key", "k");
        let reply = send(request.header("accept-language", wish)).await;
        assert_eq!(reply.json()["error"], "Keine Notiz 7.");
        assert_eq!(reply.header("content-language"), Some("de"));
        assert_eq!(vary(&reply), ["accept-language"]);
    }
}

#[test]
fn with_no_request_the_language_is_the_default_and_exports_are_untranslated() {
    logs::start();
    let plain = Contract::new(Style::Flat).errors::<AppError>();
    let contract = plain.clone().languages(["de", "en"], super::german);
    let (error, id) = (AppError::NoteNotFound { id: 7 }, RequestId::new());
    assert_eq!(json!(contract.envelope(&error, &id))["error"], "Keine Notiz 7.");
    assert_eq!(contract.response(&error, &id).headers()["content-language"], "de");
    assert_eq!(contract.markdown(), plain.markdown());

    let document = json!({"openapi": "3.1.0", "info": {}, "paths": {"/": {"get": {}}}});
    let headers = |contract: &Contract| {
        contract.openapi_json(document.clone())["components"]["responses"]["Error500"]["headers"]
            .take()
    };
    assert!(headers(&contract)["content-language"].is_object());
    assert!(headers(&plain)["content-language"].is_null());
}

struct Tools(ToolRouter<Self>);

#[tool_router]
impl Tools {
    #[tool]
    fn read(&self) -> Result<String, AppError> {
        Err(AppError::NoteNotFound { id: 7 })
    }
}

#[tool_handler(router = self.0)]
impl ServerHandler for Tools {}

/// Gives each call an HTTP request, as rmcp's HTTP transport does.
struct OverHttp(Tools);

impl ServerHandler for OverHttp {
    async fn call_tool(
        &self,
        request: rmcp::model::CallToolRequestParams,
        mut context: rmcp::service::RequestContext<rmcp::RoleServer>,
    ) -> Result<rmcp::model::CallToolResponse, rmcp::ErrorData> {
        let http = http::Request::builder().header("accept-language", "de").body(()).unwrap();
        context.extensions.insert(http.into_parts().0);
        self.0.call_tool(request, context).await
    }
}

#[tokio::test]
async fn a_tool_answers_in_the_language_of_its_http_request() {
    let tools = || Tools(bilingual(Style::Flat).mcp_tools(Tools::tool_router()));
    for (mut session, message) in [
        (Session::start(OverHttp(tools())).await, "Keine Notiz 7."),
        (Session::start(tools()).await, "No note 7."),
    ] {
        assert_eq!(session.call("read", json!({})).await["structuredContent"]["error"], message);
    }
}
