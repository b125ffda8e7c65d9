//! What this crate adds to a cold debug build of a small axum service.

use std::{
    fs, io,
    path::{Path, PathBuf},
    process::Command,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
};

use wait4::Wait4;

const BUILDS: usize = 5;
const TARGET: f64 = 1.3;

/// What both services depend on.
const DEPENDENCIES: &str = r#"
axum = "0.8"
serde = { version = "1", features = ["derive"] }
thiserror = "2"
tokio = { version = "1", features = ["macros", "net", "rt-multi-thread"] }
tracing = { version = "0.1", default-features = false }
tracing-subscriber = { version = "0.3", default-features = false, features = ["fmt"] }
"#;

/// Writes a crate, with the versions of the workspace's lock file, and downloads what it needs.
fn create(folder: PathBuf, source: &str, dependency: &str) -> io::Result<PathBuf> {
    fs::create_dir_all(folder.join("src"))?;
    fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/../Cargo.lock"), folder.join("Cargo.lock"))?;
    fs::write(folder.join("src/main.rs"), source)?;
    let package = "[workspace]\n[package]\nname = 'service'\nedition = '2024'\n[dependencies]";
    fs::write(folder.join("Cargo.toml"), format!("{package}{DEPENDENCIES}{dependency}\n"))?;
    cargo(&folder, &["fetch"])?;
    Ok(folder)
}

/// Runs Cargo, and gives the seconds of processor time that it and the compilers took.
fn cargo(folder: &Path, args: &[&str]) -> io::Result<f64> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(args).arg("--quiet").current_dir(folder);
    // Cargo builds a crate from a registry without incremental state, and this one is given by its path.
    cargo.env("CARGO_INCREMENTAL", "0").env("CARGO_TARGET_DIR", folder.join("target"));
    let usage = cargo.spawn()?.wait4()?;
    if !usage.status.success() {
        return Err(io::Error::other(format!("cargo {} failed in {}", args[0], folder.display())));
    }
    Ok((usage.rusage.utime + usage.rusage.stime).as_secs_f64())
}

fn build_from_nothing(folder: &Path) -> io::Result<f64> {
    cargo(folder, &["clean"])?;
    cargo(folder, &["build", "--offline", "--jobs", "1"])
}

/// Prints the mean of each service's builds, and returns whether their ratio is within the target.
///
/// The speed of a shared machine drifts by more than the margin while one build runs. So the two
/// services are built side by side, each again and again on one core, and meet the same noise.
pub fn compare(folder: &Path) -> io::Result<bool> {
    let dependency = format!(
        "api-envelope = {{ path = {:?}, features = ['axum'] }}",
        env!("CARGO_MANIFEST_DIR")
    );
    let ours = create(folder.join("ours"), include_str!("services/with_envelope.rs"), &dependency)?;
    let peer = create(folder.join("peer"), include_str!("services/by_hand.rs"), "")?;

    let is_over = AtomicBool::new(false);
    let build_peer = || -> io::Result<Vec<f64>> {
        let mut times: Vec<f64> = Vec::new();
        loop {
            let time = build_from_nothing(&peer)?;
            // The last build had the machine to itself for a while, and does not count.
            if is_over.load(Relaxed) {
                return Ok(times);
            }
            times.push(time);
        }
    };
    let (ours, peer) = thread::scope(|scope| {
        let peer = scope.spawn(build_peer);
        let ours: io::Result<Vec<f64>> = (0..BUILDS).map(|_| build_from_nothing(&ours)).collect();
        is_over.store(true, Relaxed);
        (ours, peer.join().expect("a build does not panic"))
    });

    let [ours, peer] = [ours?, peer?].map(|times| times.iter().sum::<f64>() / times.len() as f64);
    let ratio = ours / peer;
    let [ours, peer] = [ours, peer].map(|seconds| format!("{seconds:.1} s"));
    Ok(crate::support::Goal::target(TARGET).report(
        "A cold build of a service",
        &ours,
        &peer,
        ratio,
    ))
}
