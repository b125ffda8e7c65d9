//! Holds the tour under load for a minute. Every answer must be well formed, every request id
//! unique, and the server's memory flat. It reads `/proc`, so it needs Linux.

use std::{
    collections::HashSet,
    error::Error,
    fs,
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

use reqwest::{Client, Method};
use serde_json::Value;

type Failure = Box<dyn Error + Send + Sync>;

const SECONDS: usize = 60;
const CONNECTIONS: usize = 32;
/// Each key is kept for a day, so only a bounded set of them can have flat memory.
const KEYS: usize = 1000;
/// How much the last ten seconds' peak may be above that of the second ten.
const MAX_GROWTH: f64 = 1.05;

/// A request, and the answers that it may get: `200`, or a status and a code.
const MIX: [(Method, &str, &[&str]); 12] = [
    (Method::GET, "/apps?limit=3", &["200"]),
    (Method::GET, "/apps/4", &["200"]),
    (Method::POST, "/apps/4/deploy", &["200", "409 IDEMPOTENCY_IN_PROGRESS"]),
    (Method::GET, "/report", &["200", "429 RATE_LIMITED"]),
    (Method::GET, "/apps/99", &["404 APP_NOT_FOUND"]),
    (Method::GET, "/apps/first", &["400 INVALID_INPUT"]),
    (Method::GET, "/apps?limit=-1", &["400 INVALID_INPUT"]),
    (Method::GET, "/apps?cursor=1uAAAAAAAAAAAAAAAA", &["400 INVALID_INPUT"]),
    (Method::GET, "/nowhere", &["404 NOT_FOUND"]),
    (Method::DELETE, "/apps", &["405 METHOD_NOT_ALLOWED"]),
    (Method::GET, "/broken", &["500 INTERNAL"]),
    (Method::GET, "/panic", &["500 INTERNAL"]),
];

/// The tour's process, which is killed when this is dropped.
struct Tour(Child);

impl Tour {
    /// Builds and starts it. Also returns its address.
    fn start() -> Result<(Self, String), Failure> {
        // `cargo run` replaces itself with the program, so the process id is the tour's.
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["run", "--release", "--package", "tour", "--", "--serve", "0"]);
        cargo.current_dir(env!("CARGO_MANIFEST_DIR")).env("RUST_BACKTRACE", "0");
        let mut tour = Self(cargo.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?);
        let output = BufReader::new(tour.0.stdout.as_mut().ok_or("the tour has no output")?);
        let first = output.lines().next().ok_or("the tour did not start: try `cargo tour`")??;
        Ok((tour, first.trim_start_matches("Serving ").to_owned()))
    }

    fn resident_kibibytes(&self) -> Result<u32, Failure> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.0.id()))?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
        Ok(line.ok_or("the tour has ended")?.trim_end_matches("kB").trim().parse()?)
    }
}

impl Drop for Tour {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Sends the nth request of the mix, checks its answer, and returns its request id.
async fn call(client: &Client, base: &str, nth: usize) -> Result<String, Failure> {
    let (method, path, expected) = &MIX[nth % MIX.len()];
    let request = client.request(method.clone(), format!("{base}{path}"));
    let response = request.header("idempotency-key", nth / MIX.len() % KEYS).send().await?;
    let (status, headers) = (response.status(), response.headers().clone());
    let header = |name: &str| headers.get(name).and_then(|value| value.to_str().ok());
    let body: Value = response.json().await?;

    let id = header("x-request-id").unwrap_or_default();
    let mut is_well_formed = id.len() == 30 && header("content-type") == Some("application/json");
    let mut answer = status.as_str().to_owned();
    if !status.is_success() {
        let error = &body["error"];
        answer = format!("{answer} {}", error["code"].as_str().unwrap_or_default());
        is_well_formed &= error["request_id"] == id
            && error["message"].is_string()
            && header("x-should-retry").is_some()
            && (status != 500 || error["message"] == "An internal error occurred.");
    }
    if is_well_formed && expected.contains(&answer.as_str()) {
        Ok(id.to_owned())
    } else {
        Err(format!("{method} {path} gave {status} {headers:?} {body}").into())
    }
}

/// Calls on one connection until `end`, and returns the request ids.
async fn connection(base: String, first: usize, end: Instant) -> Result<Vec<String>, Failure> {
    let client = Client::builder().no_proxy().timeout(Duration::from_secs(10)).build()?;
    let mut ids: Vec<String> = Vec::new();
    while Instant::now() < end {
        ids.push(call(&client, &base, first + ids.len()).await?);
    }
    Ok(ids)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Failure> {
    let (tour, base) = Tour::start()?;
    let end = Instant::now() + Duration::from_secs(SECONDS as u64);
    let start = |nth: usize| tokio::spawn(connection(base.clone(), nth * 379, end));
    let connections: Vec<_> = (0..CONNECTIONS).map(start).collect();
    let mut resident: Vec<u32> = Vec::new();
    for _ in 0..SECONDS {
        tokio::time::sleep(Duration::from_secs(1)).await;
        resident.push(tour.resident_kibibytes()?);
    }
    let mut ids: Vec<String> = Vec::new();
    for connection in connections {
        ids.extend(connection.await??);
    }

    let distinct = ids.iter().collect::<HashSet<&String>>().len();
    let peaks: Vec<u32> = resident.chunks(10).filter_map(|ten| ten.iter().copied().max()).collect();
    println!("{} well-formed answers, with {distinct} request ids", ids.len());
    println!("Peak resident KiB in each ten seconds: {peaks:?}");
    if distinct < ids.len() {
        return Err("a request id was repeated".into());
    }
    if f64::from(peaks[peaks.len() - 1]) > f64::from(peaks[1]) * MAX_GROWTH {
        return Err("memory grew".into());
    }
    Ok(())
}
