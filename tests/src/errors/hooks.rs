//! What a metric can be labelled with: the hook's route, and the response's extension.

use actix_web::dev::Service as _;
use api_envelope::{ApiError, Contract, ErrorCode, Style};
use axum::{
    Router,
    response::{IntoResponse, Response},
    routing,
};
use tower::Layer;

use super::{AppError, Seen};
use crate::support::{client, get, send, serve, serve_actix};

async fn taken() -> Result<String, AppError> {
    Err(AppError::TitleTaken)
}

async fn panics() -> String {
    panic!()
}

fn routes() -> Router {
    let notes = Router::new().route("/{id}", routing::get(taken));
    Router::new()
        .nest("/notes", notes)
        .route("/panic/{*rest}", routing::get(panics))
        .route("/fine", routing::get(async || ""))
}

fn actix_routes(config: &mut actix_web::web::ServiceConfig) {
    use actix_web::web::{resource, scope};
    config
        .service(scope("/notes").service(resource("/{id}").get(taken)))
        .service(resource("/panic/{rest}").get(panics))
        .service(resource("/fine").get(async || ""));
}

fn route(event: &api_envelope::ErrorEvent) -> String {
    event.route().unwrap_or("none").replace('*', "")
}

#[tokio::test]
async fn the_route_is_a_pattern_and_never_a_path() {
    let seen = Seen::default();
    let layer = seen.watch(Contract::default().layer(), route);
    let on_axum = serve(routes().layer(layer.clone())).await;
    let on_actix =
        serve_actix!(move || actix_web::App::new().configure(actix_routes).wrap(layer.clone()));
    for base in [on_axum, on_actix] {
        for path in
            ["/notes/1", "/notes/2?x=1", "/panic/a", "/fine", "/notes/1/made-up", "/made-up"]
        {
            get(format!("{base}{path}")).await;
        }
        send(client().delete(format!("{base}/notes/3"))).await;
        let note = "/notes/{id}";
        assert_eq!(seen.take(), [note, note, "/panic/{rest}", "none", "none", note]);
    }
}

#[tokio::test]
async fn on_actix_it_is_the_pattern_whose_handler_ran() {
    use actix_web::{App, web};

    let seen = Seen::default();
    let layer = seen.watch(Contract::default().layer(), route);
    let base = serve_actix!(move || {
        let report = async |reporter: api_envelope::Reporter| {
            reporter.report(&AppError::TitleTaken);
            ""
        };
        App::new()
            .route("/m/new", web::post().to(async || ""))
            .route("/m/{id}", web::get().to(taken))
            .route("/m/{other}", web::put().to(report))
            .service(
                web::scope("/s/{tenant}")
                    .service(
                        web::resource("/{a}")
                            .guard(actix_web::guard::Header("x-a", "1"))
                            .to(async || ""),
                    )
                    .service(web::resource("/{b}").to(actix_web::HttpResponse::Gone)),
            )
            .route("/r/{id:\\d+}", web::get().to(panics))
            .wrap(Contract::default().layer())
            .wrap(layer.clone())
    });
    for path in ["/m/new", "/%6d/1", "/r/%31"] {
        get(format!("{base}{path}")).await;
    }
    send(client().put(format!("{base}/m/new"))).await;
    assert_eq!(seen.take(), ["/m/{id}", "/m/{id}", "/r/{id:\\d+}", "/m/{other}"]);
    for path in ["/s/t/1", "/%73/t%20/1"] {
        get(format!("{base}{path}")).await;
        assert_eq!(seen.take(), ["/s/{tenant}/{b}"]);
    }
}

#[tokio::test]
async fn a_layer_around_the_router_has_the_route_that_an_inner_layer_knew() {
    for (app, expected) in
        [(routes().layer(Contract::default().layer()), "/notes/{id}"), (routes(), "none")]
    {
        let seen = Seen::default();
        let around = seen.watch(Contract::default().layer(), route).layer(app);
        get(serve(Router::new().fallback_service(around)).await + "/notes/1").await;
        assert_eq!(seen.take(), [expected]);
    }
}

#[tokio::test]
async fn middleware_further_out_finds_the_code_in_the_response() {
    let layer = Contract::new(Style::Typed).layer();
    let label = async |mut response: Response| {
        let code = response.extensions().get().map_or("none", ErrorCode::as_str).parse().unwrap();
        response.headers_mut().insert("x-label", code);
        response
    };
    let spawned = async || {
        tokio::spawn(async {
            api_envelope::BuiltinError::new(api_envelope::Builtin::NotFound).into_response()
        })
        .await
        .unwrap()
    };
    let app = routes().route("/task", routing::get(spawned)).layer(layer.clone());
    let on_axum = serve(app.layer(axum::middleware::map_response(label))).await;
    let on_actix = serve_actix!(move || {
        actix_web::App::new().configure(actix_routes).wrap(layer.clone()).wrap_fn(
            |request, inner| {
                let call = inner.call(request);
                async {
                    let mut response = call.await?;
                    let code = response
                        .response()
                        .extensions()
                        .get()
                        .map_or("none", ErrorCode::as_str)
                        .parse()?;
                    response.headers_mut().insert("x-label".parse().unwrap(), code);
                    Ok(response)
                }
            },
        )
    });
    for base in [on_axum, on_actix] {
        for (path, code) in [
            ("/notes/1", "TITLE_TAKEN"),
            ("/panic/a", "internal_server_error"),
            ("/made-up", "not_found"),
            ("/task", "not_found"),
            ("/fine", "none"),
        ] {
            assert_eq!(get(format!("{base}{path}")).await.header("x-label"), Some(code));
        }
    }
}

#[tokio::test]
async fn so_it_does_with_no_layer_and_for_an_error_that_is_sent_with_200() {
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error("No seats.")]
    #[api_error(status = 409, semantic)]
    struct SoldOut;

    let private = AppError::from(super::disk::<()>().unwrap_err()).into_response();
    assert_eq!(
        format!("{:?}", private.extensions().get::<ErrorCode>()),
        r#"Some(ErrorCode("INTERNAL"))"#
    );
    let on_actix = actix_web::ResponseError::error_response(&SoldOut);
    assert_eq!(on_actix.extensions().get().map(ErrorCode::as_str), Some("SOLD_OUT"));

    let app = Router::new().fallback(async || SoldOut).layer(Contract::new(Style::OkFlag).layer());
    let response =
        tower::ServiceExt::oneshot(app, http::Request::new(String::new())).await.unwrap();
    assert_eq!(response.status(), 200);
    assert_eq!(response.extensions().get().map(ErrorCode::as_str), Some("SOLD_OUT"));
}
