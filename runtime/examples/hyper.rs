//! The layer on plain hyper, with no feature: `cargo run --example hyper`, then curl the address.

use std::{convert::Infallible, error::Error};

use api_envelope::{
    Body, Contract, RequestId, Style,
    http::{Request, Response, StatusCode},
};
use hyper::{body::Incoming, server::conn::http1};
use hyper_util::{rt::TokioIo, service::TowerToHyperService};
use tokio::net::TcpListener;
use tower::ServiceBuilder;

async fn handle(contract: Contract, request: Request<Body>) -> Result<Response<Body>, Infallible> {
    let request_id: RequestId = request.extensions().get().cloned().unwrap_or_default();
    match request.uri().path() {
        "/" => Ok(contract.success("Hello.", &request_id).map(Body::from)),
        "/panic" => panic!("the layer answers this with a 500"),
        _ => {
            // The layer makes an envelope of a bare status.
            let mut response = Response::default();
            *response.status_mut() = StatusCode::NOT_FOUND;
            Ok(response)
        }
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let contract = Contract::new(Style::Problem);
    let service = ServiceBuilder::new()
        .map_request(|request: Request<Incoming>| request.map(Body::new))
        .layer(contract.layer().max_request_bytes(64 * 1024))
        .service_fn(move |request| handle(contract.clone(), request));

    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!("Serving http://{}", listener.local_addr()?);
    loop {
        let (stream, _) = listener.accept().await?;
        let service = TowerToHyperService::new(service.clone());
        tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), service));
    }
}
