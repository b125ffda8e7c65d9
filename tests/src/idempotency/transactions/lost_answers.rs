//! A database that does not answer when a transaction is to end.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use api_envelope::{Builtin, BuiltinError, Contract, Style, Transaction};
use sqlx::{MySql, Postgres, Sqlite};
use tokio::{
    io::{self, AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    time::{self, sleep, timeout},
};

use super::{
    bank::{self, Bank, Db, order, serve_bank},
    is_replay,
    script::is_final_500,
};
use crate::support::{
    databases::{self, Server},
    send, serve,
};

const PATIENT: Duration = Duration::from_secs(600);

/// Moves the clock of the test's runtime past the 30 seconds that the end of a transaction may take.
async fn outlast_the_wait() {
    sleep(Duration::from_millis(200)).await;
    time::pause();
    time::advance(Duration::from_secs(31)).await;
    time::resume();
}

/// What happens to the first `COMMIT`.
#[derive(Clone, Copy, Debug)]
struct Loss {
    does_arrive: bool,
    /// Whether the connection then stays open and says nothing. Otherwise it is cut.
    is_silent: bool,
}

async fn losing_proxy(url: &str, loss: Loss) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let server = url.split(['@', '/']).nth(3).unwrap().to_owned();
    let proxied = url.replace(&server, &listener.local_addr().unwrap().to_string());
    let has_lost = Arc::new(AtomicBool::new(false));
    tokio::spawn(async move {
        loop {
            let near = listener.accept().await.unwrap().0;
            let far = TcpStream::connect(&server).await.unwrap();
            tokio::spawn(relay(near, far, loss, has_lost.clone()));
        }
    });
    proxied
}

async fn relay(
    mut near: TcpStream,
    mut far: TcpStream,
    loss: Loss,
    has_lost: Arc<AtomicBool>,
) -> io::Result<()> {
    let (mut up, mut down) = ([0; 4096], [0; 4096]);
    let commit = loop {
        tokio::select! {
            Ok(length @ 1..) = far.read(&mut down) => near.write_all(&down[..length]).await?,
            Ok(length @ 1..) = near.read(&mut up) => {
                if up[..length].windows(6).any(|word| word == b"COMMIT") && !has_lost.swap(true, SeqCst) {
                    break &up[..length];
                }
                far.write_all(&up[..length]).await?;
            }
            else => return Ok(()),
        }
    };
    if loss.does_arrive {
        far.write_all(commit).await?;
        far.read_u8().await?;
    }
    if loss.is_silent {
        outlast_the_wait().await;
        _ = near.read_u8().await;
    }
    Ok(())
}

#[tokio::test]
async fn a_commit_with_no_answer_is_transient_and_the_retry_is_right() {
    async fn on<DB: Db>(server: &Server, loss: Loss) {
        let bank = Bank::<DB>::new(server).await;
        let keys = bank::keys::<DB>(&losing_proxy(&bank.url, loss).await, 2).await;
        // actix-web has a runtime of its own, whose clock the proxy cannot move.
        let on_actix = loss.does_arrive && !loss.is_silent;
        let base = serve_bank::<DB>(keys.store_timeout(Duration::from_secs(20)), on_actix).await;
        let first = send(order(&base, "id=1").timeout(PATIENT)).await;
        let seen = (first.status, first.header("x-should-retry"));
        assert_eq!(seen, (503, Some("true")), "{loss:?}: {:?}", first.logs());
        let again = send(order(&base, "id=1")).await;
        assert_eq!((again.status, is_replay(&again)), (200, loss.does_arrive), "{loss:?}");
        assert_eq!(bank.payments().await, [1]);
    }
    for (does_arrive, is_silent) in [(false, false), (true, false), (false, true), (true, true)] {
        for server in databases::postgres() {
            on::<Postgres>(&server, Loss { does_arrive, is_silent }).await;
        }
        for server in databases::mysql() {
            on::<MySql>(&server, Loss { does_arrive, is_silent }).await;
        }
    }
}

#[tokio::test]
async fn on_sqlite_a_handlers_commit_is_known_while_its_connection_is_still_busy() {
    const SLOW: &str = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000000) \
        SELECT count(*) FROM n";
    for does_fail in [false, true] {
        let pay = async move |mut tx: Transaction<Sqlite>| {
            Sqlite::run(&mut tx, "INSERT INTO payments VALUES (1); COMMIT".into()).await.unwrap();
            _ = timeout(Duration::from_millis(50), Sqlite::run(&mut tx, SLOW.into())).await;
            tokio::spawn(outlast_the_wait());
            if does_fail { Err(BuiltinError::new(Builtin::Upstream)) } else { Ok(()) }
        };
        let bank = Bank::<Sqlite>::new(&databases::sqlite().next().unwrap()).await;
        let keys = bank.keys(2).await.store_timeout(Duration::from_secs(20));
        let app = axum::Router::new().fallback(pay).layer(keys);
        let base = serve(app.layer(Contract::new(Style::Flat).layer())).await;
        for is_second in [false, true] {
            let reply = send(order(&base, "k").timeout(PATIENT)).await;
            assert!(is_final_500(&reply) && is_replay(&reply) == is_second, "{reply:?}");
        }
        assert_eq!(bank.payments().await, [1]);
    }
}
