use actix_web::{
    App, Error, HttpResponse, ResponseError,
    body::MessageBody,
    dev::{ServiceRequest, ServiceResponse},
    error::ErrorForbidden,
    middleware::{Next, from_fn},
    web::{self, resource},
};
use api_envelope::{
    ContractLayer, RequestId, Success, Verbatim,
    actix::{Json, Path, Query, Valid},
};
use futures_util::StreamExt;

use super::{AppNotFound, Line, Order, events, items, never};
use crate::support::serve_actix;

async fn gate(
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> Result<ServiceResponse<impl MessageBody>, Error> {
    if request.path() == "/gated" { Err(ErrorForbidden("")) } else { next.call(request).await }
}

async fn foreign(Query(parts): Query<Vec<(String, String)>>) -> HttpResponse {
    let (mut response, mut body) = (HttpResponse::Ok(), String::new());
    for (name, value) in parts {
        match name.as_str() {
            "status" => _ = response.status(value.parse().unwrap()),
            "body" => body = value,
            _ => _ = response.append_header((name, value)),
        }
    }
    response.body(body)
}

async fn own() -> HttpResponse {
    let mut response = HttpResponse::NotFound().body("<h1>Lost</h1>");
    response.extensions_mut().insert(Verbatim);
    response
}

async fn drain(payload: web::Payload) -> HttpResponse {
    let is_whole = payload.all(async |chunk| chunk.is_ok()).await;
    if is_whole { HttpResponse::NoContent().finish() } else { HttpResponse::BadRequest().finish() }
}

fn routes(config: &mut web::ServiceConfig) {
    let error = async || Err::<String, _>(AppNotFound);
    config
        .service(resource("/error").get(error).head(error))
        .service(resource("/spawned").get(async || {
            actix_web::rt::spawn(async { AppNotFound.error_response() }).await.unwrap()
        }))
        .service(resource("/panic").get(async || -> String { panic!("at /etc/secret") }))
        .service(resource("/never").get(never))
        .service(resource("/items").get(items))
        .service(resource("/id").get(async |id: RequestId| {
            tracing::info!("in the handler");
            Success(id)
        }))
        .service(resource("/json").post(async |Json(order): Json<Order>| Json(order.lines)))
        .service(
            resource("/valid")
                .post(async |_: Valid<Json<Order>>| "valid")
                .get(async |_: Valid<Query<Line>>| "valid"),
        )
        .service(resource("/query").get(async |Query(line): Query<Line>| Json(line)))
        .service(
            resource("/path/{name}/{qty}").get(async |Path(both): Path<(String, u8)>| Json(both)),
        )
        .service(resource("/one/{qty}").get(async |Path(one): Path<u8>| Json(one)))
        .service(resource("/named/{qty}").get(async |Path(line): Path<Line>| Json(line)))
        .service(resource("/misnamed/{id}").get(async |Path(line): Path<Line>| Json(line)))
        .service(resource("/miscounted/{a}/{b}").get(async |Path(one): Path<u8>| Json(one)))
        .service(
            resource("/stock")
                .post(async |_: web::Json<Line>| "")
                .get(async |_: web::Query<Line>| ""),
        )
        .service(resource("/stock/{qty}").get(async |_: web::Path<u8>| ""))
        .service(resource("/foreign").get(foreign))
        .service(resource("/file").get(async || {
            Err::<String, _>(std::io::Error::new(std::io::ErrorKind::NotFound, "/etc/secret"))
        }))
        .service(resource("/own").get(own))
        .service(resource("/events").get(async || HttpResponse::Ok().streaming(events())))
        .service(resource("/endless").get(async || HttpResponse::BadGateway().streaming(events())))
        .service(resource("/upgrade").get(async |echo: web::Payload| {
            HttpResponse::SwitchingProtocols().upgrade("websocket").streaming(echo)
        }))
        .service(resource("/drain").post(drain));
}

pub fn start(outer: ContractLayer, inner: ContractLayer) -> String {
    serve_actix!(move || {
        let nested = web::scope("/inner").configure(routes).wrap(inner.clone());
        App::new().configure(routes).service(nested).wrap(from_fn(gate)).wrap(outer.clone())
    })
}

#[tokio::test]
async fn an_io_error_that_actix_makes_a_404_keeps_its_path_in_the_log() {
    let layer = api_envelope::Contract::default().layer();
    let reply = crate::support::get(start(layer.clone(), layer) + "/inner/file").await;
    assert_eq!((reply.status, reply.body.contains("secret"), reply.logs().len()), (404, false, 1));
}
