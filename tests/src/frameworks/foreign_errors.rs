//! `keep_foreign_errors`

use api_envelope::{Builtin, BuiltinError, Contract, ContractLayer, Idempotency};
use axum::{
    Json, Router,
    http::StatusCode,
    response::Html,
    routing::{get, post},
};

use crate::support::{Reply, client, get as fetch, send, serve, serve_actix};

fn layer() -> ContractLayer {
    Contract::default().omit_header("x-request-id").layer().keep_foreign_errors()
}

fn whole(mut reply: Reply) -> String {
    reply.headers.remove("date");
    let mut headers: Vec<String> = reply.headers.iter().map(|it| format!("{it:?}")).collect();
    headers.sort();
    format!("{} {headers:?} {}", reply.status, reply.body)
}

async fn assert_same(bare: &str, layered: &str, paths: &[&str]) {
    for path in paths {
        let (old, new) =
            (fetch(format!("{bare}{path}")).await, fetch(format!("{layered}{path}")).await);
        assert!(old.status >= 400, "{path}");
        assert_eq!(whole(new), whole(old), "{path}");
    }
}

async fn own() -> Result<String, BuiltinError> {
    Err(Builtin::Forbidden.into())
}

async fn panics() -> &'static str {
    panic!("secret")
}

async fn assert_own_errors_are_envelopes(base: &str) {
    for (path, code) in [("/own", "FORBIDDEN"), ("/panic", "INTERNAL")] {
        assert_eq!(fetch(format!("{base}{path}")).await.json()["error"]["code"], code);
    }
}

const PATHS: [&str; 8] =
    ["/text", "/empty", "/html", "/long", "/cached", "/number/x", "/post", "/none"];

#[tokio::test]
async fn on_axum_every_error_of_other_code_keeps_its_bytes() {
    let cached = [("cache-control", "public, max-age=60"), ("etag", "\"1\"")];
    let app = Router::new()
        .route("/text", get((StatusCode::FORBIDDEN, "no entry")))
        .route("/empty", get(StatusCode::UNAUTHORIZED))
        .route("/html", get((StatusCode::BAD_GATEWAY, Html("<h1>Down</h1>"))))
        .route("/long", get((StatusCode::INTERNAL_SERVER_ERROR, "x".repeat(100_000))))
        .route("/cached", get((StatusCode::CONFLICT, cached, Json(["old"]))))
        .route(
            "/stream",
            get(async || {
                let chunks =
                    futures_util::stream::iter(["a", "b", "c"].map(Ok::<_, std::io::Error>));
                (StatusCode::BAD_REQUEST, axum::body::Body::from_stream(chunks))
            }),
        )
        .route("/number/{n}", get(async |_: axum::extract::Path<u8>| ()))
        .route("/post", post(()))
        .route("/own", get(own))
        .route("/panic", get(panics));
    let bare = serve(app.clone()).await;
    // A layer further out must not rewrite them either.
    let outer = Contract::default().omit_header("x-request-id").layer();
    for app in [app.clone().layer(layer()), app.layer(layer()).layer(outer)] {
        let layered = serve(app).await;
        assert_same(&bare, &layered, &[&PATHS[..], &["/stream"]].concat()).await;
        assert_own_errors_are_envelopes(&layered).await;
    }
}

#[tokio::test]
async fn on_actix_every_error_of_other_code_keeps_its_bytes() {
    use actix_web::{App, HttpResponse, error, web};
    fn routes(app: &mut web::ServiceConfig) {
        let cached =
            async || HttpResponse::Conflict().insert_header(("etag", "\"1\"")).json(["old"]);
        app.route(
            "/text",
            web::get().to(async || Err::<String, _>(error::ErrorForbidden("no entry"))),
        )
        .route("/empty", web::get().to(HttpResponse::Unauthorized))
        .route(
            "/html",
            web::get()
                .to(async || HttpResponse::BadGateway().content_type("text/html").body("<h1>")),
        )
        .route(
            "/long",
            web::get().to(async || HttpResponse::InternalServerError().body("x".repeat(100_000))),
        )
        .route("/cached", web::get().to(cached))
        .route("/number/{n}", web::get().to(async |_: web::Path<u8>| ""))
        .service(web::resource("/post").post(async || ""))
        .service(web::scope("/middleware").wrap_fn(|_, _| async {
            Err::<actix_web::dev::ServiceResponse, _>(error::ErrorUnauthorized("who?"))
        }))
        .route("/own", web::get().to(own))
        .route("/panic", web::get().to(panics));
    }
    let bare = serve_actix!(|| App::new().configure(routes));
    let layered = serve_actix!(|| App::new().configure(routes).wrap(layer()));
    assert_same(&bare, &layered, &[&PATHS[..], &["/middleware"]].concat()).await;
    assert_own_errors_are_envelopes(&layered).await;
}

#[tokio::test]
async fn a_kept_rejection_still_frees_its_idempotency_key() {
    let app = Router::new()
        .route("/", post(async |Json(number): Json<u8>| number.to_string()))
        .layer(Idempotency::in_memory(|_| Some("ann".to_owned())));
    let base = serve(app.layer(layer())).await;
    let call = async |body: &'static str| {
        let request = client().post(&base).header("idempotency-key", "k");
        send(request.header("content-type", "application/json").body(body)).await
    };
    let refused = call("x").await;
    assert!(refused.body.starts_with("Failed to parse the request body"), "{refused:?}");
    assert_eq!(call("7").await.body, "7");
}
