//! Other processes: this test binary as a server, and the tools that `tests/run` installs.

use std::{
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
};

/// A process that is killed when this is dropped.
pub struct Running(pub Child);

impl Running {
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Starts a server, and waits for the line `Serving URL`.
pub fn start(command: &mut Command) -> (Running, String) {
    let mut child = Running(
        command.stdout(Stdio::piped()).spawn().unwrap_or_else(|e| panic!("{command:?}: {e}")),
    );
    let mut lines = BufReader::new(child.0.stdout.take().unwrap()).lines().map_while(Result::ok);
    let url = lines
        .find_map(|line| Some(line.split_once("Serving ")?.1.to_owned()))
        .expect("the server ended");
    std::thread::spawn(|| lines.count());
    (child, url)
}

/// Runs one ignored test of this binary, after the shell commands in `setup`.
pub fn ignored_test(name: &str, setup: &str) -> Command {
    let mut command = Command::new("sh");
    command.arg("-c").arg(format!("{setup}\nexec \"$0\" {name} --exact --ignored --nocapture"));
    command.arg(std::env::current_exe().unwrap()).env("RUST_BACKTRACE", "0");
    command
}

/// What `tests/run` has set up.
pub fn provided(name: &str) -> String {
    std::env::var(name)
        .unwrap_or_else(|_| panic!("{name} is not set: run the tests with tests/run"))
}

/// A program from PyPI or npm.
pub fn tool(path: &str) -> Command {
    Command::new(Path::new(&provided("TEST_TOOLS")).join(path))
}

/// A script of `tests/clients`.
pub fn script(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("clients").join(name)
}

/// Runs a command to its end, and returns what it printed. It must succeed.
pub async fn output(command: Command) -> String {
    let output = tokio::process::Command::from(command).output().await.unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{out}\n{err}");
    out.into_owned()
}

/// A program that `cargo test --workspace --all-features` builds.
pub fn built(path: &str) -> PathBuf {
    std::env::current_exe().unwrap().ancestors().nth(2).unwrap().join(path)
}
