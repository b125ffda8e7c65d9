//! The layer with no framework.

use std::io;

use api_envelope::{Body, Contract, Style};
use http::{Request, Response};
use http_body_util::BodyExt;
use hyper_util::{rt::TokioIo, service::TowerToHyperService};
use tower::ServiceBuilder;

use crate::support::{get, logs};

async fn handle(request: Request<Body>) -> io::Result<Response<Body>> {
    let status = match request.uri().clone().path() {
        "/failed" => return Err(io::Error::other("at /etc/secret")),
        "/panic" => panic!(),
        "/drain" if request.into_body().collect().await.is_err() => 400,
        _ => 404,
    };
    Ok(Response::builder().status(status).body(Body::default()).unwrap())
}

#[tokio::test]
async fn the_layer_works_on_plain_hyper() {
    logs::start();
    let service = ServiceBuilder::new()
        .map_request(|request: Request<hyper::body::Incoming>| request.map(Body::new))
        .layer(Contract::new(Style::Drf).layer().max_request_bytes(10))
        .service_fn(handle);
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let base = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            let service = TowerToHyperService::new(service.clone());
            tokio::spawn(
                hyper::server::conn::http1::Builder::new()
                    .serve_connection(TokioIo::new(stream), service),
            );
        }
    });

    assert_eq!(get(&base).await.body, r#"{"detail":"Nothing was found at this address."}"#);
    assert_eq!(get(format!("{base}/panic")).await.status, 500);
    let failed = get(format!("{base}/failed")).await;
    assert!(
        failed.body == r#"{"detail":"An internal error occurred."}"#
            && failed.logs()[0].contains("/etc/secret")
    );
    assert!(
        super::limits::upload(&base, "/drain", true, 1_000_000).await.0.starts_with("HTTP/1.1 413")
    );
}
