//! A small real service, and a client that calls it over HTTP.
//!
//! `cargo tour` prints the calls and exits. `cargo tour --serve [PORT]` stays up for curl.

mod apps;
mod errors;
mod visit;

use std::{error::Error, net::SocketAddr};

use tokio::net::TcpListener;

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

    let app = apps::router(apps::database().await?).layer(errors::contract().layer());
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
