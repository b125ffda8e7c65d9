//! One log for all tests. Each finds its own lines by request id, or by the thread of its server.

use std::{
    io,
    sync::{Mutex, Once},
    thread::{self, ThreadId},
};

use tracing::Level;
use tracing_subscriber::{filter::Targets, prelude::*};

static LINES: Mutex<Vec<(ThreadId, String)>> = Mutex::new(Vec::new());

struct Sink;

impl io::Write for Sink {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        LINES
            .lock()
            .unwrap()
            .push((thread::current().id(), String::from_utf8_lossy(line).into_owned()));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn start() {
    static START: Once = Once::new();
    START.call_once(|| {
        let debug = [("api_envelope", Level::DEBUG), ("tower_http", Level::DEBUG)];
        let filter = Targets::new().with_default(Level::INFO).with_targets(debug);
        let log = tracing_subscriber::fmt::layer().with_writer(|| Sink).without_time();
        tracing_subscriber::registry().with(filter).with(log).init();
    });
}

/// At every level.
pub fn all_containing(text: &str) -> Vec<String> {
    let lines = LINES.lock().unwrap();
    lines.iter().map(|line| &line.1).filter(|line| line.contains(text)).cloned().collect()
}

/// Above `DEBUG`.
pub fn containing(text: &str) -> Vec<String> {
    all_containing(text).into_iter().filter(|line| !line.starts_with("DEBUG")).collect()
}

/// The first line with this text, and all that its thread has written since.
pub fn since(text: &str) -> Vec<String> {
    let lines = LINES.lock().unwrap();
    let first = lines.iter().position(|line| line.1.contains(text)).unwrap();
    lines[first..]
        .iter()
        .filter(|line| line.0 == lines[first].0)
        .map(|line| line.1.clone())
        .collect()
}
