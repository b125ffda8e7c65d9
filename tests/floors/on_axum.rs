//! A service on axum, with each middleware.

#![cfg(test)]
#![deny(warnings)]

mod api;
mod service;

use std::net::SocketAddr;

use api_envelope::{
    Success,
    axum::{Json, Path},
};
use axum::{
    Router,
    routing::{get, post},
};

#[test]
fn it_answers() {
    let notes =
        get(async |page| api::list_notes(page)).post(async |Json(note)| service::write_note(note));
    let app = Router::new()
        .route("/notes", notes)
        .route("/notes/{id}", get(async |Path(id)| service::read_note(id)))
        .route("/stock", post(async |axum::Json(note)| service::write_note(note)))
        .route("/limited", get(async || Success(true)).layer(service::limiter()))
        .layer(service::keys())
        .layer(service::layer())
        .into_make_service_with_connect_info::<SocketAddr>();

    let runtime = tokio::runtime::Runtime::new().unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let address = listener.local_addr().unwrap();
    runtime.spawn(async { axum::serve(listener, app).await });
    service::check(address);
}
