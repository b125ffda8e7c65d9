//! A slow network in front of a database server.

use std::time::Duration;

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
};

/// Gives a URL at which each message to the server is held back for as long as `delay` says. It arrives
/// even if its sender has gone by then.
pub async fn delaying(
    url: &str,
    delay: impl Fn(&[u8]) -> Duration + Clone + Send + 'static,
) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let server = url.split(['@', '/']).nth(3).unwrap().to_owned();
    let proxied = url.replace(&server, &listener.local_addr().unwrap().to_string());
    tokio::spawn(async move {
        loop {
            let (near, delay) = (listener.accept().await.unwrap().0, delay.clone());
            let far = TcpStream::connect(&server).await.unwrap();
            let [(mut from_client, mut to_client), (mut from_server, mut to_server)] = [near, far]
                .map(|socket| {
                    socket.set_nodelay(true).unwrap();
                    socket.into_split()
                });
            tokio::spawn(async move { tokio::io::copy(&mut from_server, &mut to_client).await });
            tokio::spawn(async move {
                let mut message = [0; 4096];
                while let Ok(length @ 1..) = from_client.read(&mut message).await {
                    tokio::time::sleep(delay(&message[..length])).await;
                    _ = to_server.write_all(&message[..length]).await;
                }
            });
        }
    });
    proxied
}
