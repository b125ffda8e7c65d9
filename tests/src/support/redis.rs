//! Real Redis servers.

use std::{process::Command, time::Duration};

use redis::aio::ConnectionManager;

use super::process::{Running, provided};

pub async fn connect(url: &str) -> ConnectionManager {
    // The middleware's own time limit is the one under test.
    let config = redis::aio::ConnectionManagerConfig::new().set_response_timeout(None);
    redis::Client::open(url).unwrap().get_connection_manager_with_config(config).await.unwrap()
}

/// Creates the user that the manual's ACL describes, and gives the URL of that user.
pub async fn restricted(url: &str) -> String {
    let mut manual = include_str!("../../../docs/idempotency.md").lines();
    let rule = manual.find_map(|line| line.strip_prefix("ACL ")).unwrap();
    let rule: Vec<&str> = rule.split(' ').collect();
    redis::cmd("ACL").arg(rule).exec_async(&mut connect(url).await).await.unwrap();
    url.replace("//", "//api:PASSWORD@")
}

/// The server that `tests/run` started.
pub async fn shared() -> ConnectionManager {
    connect(&format!("{}/1", restricted(&provided("TEST_REDIS_URL")).await)).await
}

/// A name that no other test, or earlier run, has used on the shared server.
pub fn fresh_name() -> String {
    api_envelope::RequestId::new().to_string()
}

/// A server for one test, to stop, freeze or inspect.
pub struct Private {
    pub url: String,
    process: Option<Running>,
    command: Command,
    _folder: tempfile::TempDir,
}

impl Private {
    pub async fn start(args: &[&str]) -> Self {
        let [port, bus] = [(); 2]
            .map(|()| std::net::TcpListener::bind("127.0.0.1:0").unwrap())
            .map(|l| l.local_addr().unwrap().port());
        let folder = tempfile::tempdir().unwrap();
        let mut command = Command::new("redis-server");
        command.args([
            "--bind",
            "127.0.0.1",
            "--save",
            "",
            "--logfile",
            "log",
            "--port",
            &port.to_string(),
        ]);
        command.args(["--cluster-port", &bus.to_string()]).args(args).current_dir(&folder);
        let mut server = Self {
            url: format!("redis://127.0.0.1:{port}"),
            process: None,
            command,
            _folder: folder,
        };
        server.restart().await;
        server
    }

    pub fn stop(&mut self) {
        self.process = None;
    }

    /// It comes back with no data and no scripts.
    pub async fn restart(&mut self) {
        self.stop();
        self.process = Some(Running(
            self.command.spawn().expect("redis-server: run the tests with tests/run"),
        ));
        eventually(async || {
            redis::Client::open(&*self.url)
                .unwrap()
                .get_multiplexed_async_connection()
                .await
                .is_ok()
        })
        .await;
    }

    pub fn signal(&self, name: &str) {
        self.process.as_ref().unwrap().signal(name);
    }

    pub async fn run<T: redis::FromRedisValue>(&self, command: &[&str]) -> T {
        redis::cmd(command[0])
            .arg(&command[1..])
            .query_async(&mut connect(&self.url).await)
            .await
            .unwrap()
    }
}

/// Waits until a condition holds.
pub async fn eventually(mut condition: impl AsyncFnMut() -> bool) {
    let waiting = async {
        while !condition().await {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), waiting).await.expect("the condition never held");
}
