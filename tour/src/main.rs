//! A small real service, and a client that calls it over HTTP.
//!
//! `cargo tour` prints the calls and exits. `cargo tour --serve [PORT]` stays up for curl.

mod apps;
mod errors;
mod visit;

use std::{error::Error, net::SocketAddr, time::Duration};

use tokio::net::TcpListener;
use tower_http::{
    compression::CompressionLayer,
    cors::{Any, CorsLayer},
    trace::TraceLayer,
};

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    tracing_subscriber::fmt().without_time().with_writer(std::io::stderr).init();
    let args: Vec<String> = std::env::args().skip(1).collect();
    let port: Option<u16> = match args.iter().map(String::as_str).collect::<Vec<&str>>()[..] {
        [] => None,
        ["--serve"] => Some(3000),
        ["--serve", port] => Some(port.parse().map_err(|_| "the port is a number up to 65535")?),
        _ => return Err("usage: tour [--serve [PORT]]".into()),
    };

    let contract = errors::contract();
    let cors = CorsLayer::new().allow_origin(Any).allow_methods(Any).allow_headers(Any);
    // Each layer wraps those above it.
    let app = apps::router(apps::database().await?)
        .layer(contract.layer().timeout(Duration::from_secs(30)).max_request_bytes(64 * 1024))
        .layer(cors.expose_headers(contract.exposed_headers()))
        .layer(CompressionLayer::new())
        .layer(TraceLayer::new_for_http().on_failure(()));
    let listener = TcpListener::bind(("127.0.0.1", port.unwrap_or(0))).await?;
    let base = format!("http://{}", listener.local_addr()?);
    let server = axum::serve(listener, app.into_make_service_with_connect_info::<SocketAddr>())
        .into_future();
    if port.is_some() {
        println!("Serving {base}\nTry: curl -i '{base}/apps?limit=2'");
        return Ok(server.await?);
    }
    tokio::spawn(server);
    visit::run(&base).await
}
