//! What the derive adds to `cargo check`, and how that grows.

use std::{error::Error, fs, path::Path, process::Command, time::Instant};

use wait4::Wait4;

use crate::support::{Goal, median};

const ROUNDS: usize = 9;

/// An enum with a usual mix: a third each of unit, tuple and struct variants.
fn error_enum(name: &str, variants: usize, derives: bool, extra: &str) -> String {
    let ours = |text: &'static str| if derives { text } else { "" };
    let variant = |n: usize| {
        let (status, detail) = (ours("#[api_error(status = 404)]"), ours("#[api_error(detail)]"));
        let rest = match n % 3 {
            0 => format!("#[error(\"It failed.\")] {name}Case{n}"),
            1 => format!("#[error(\"{{0}} failed.\")] {name}Case{n}(String)"),
            _ => format!("#[error(\"Item {{id}} failed.\")] {name}Case{n} {{ {detail} id: u64 }}"),
        };
        format!("/// Case {n} happened.\n{status} {rest},\n")
    };
    let variants: String = (0..variants).map(variant).collect();
    format!(
        "#[derive(Debug, thiserror::Error, {})]\npub enum {name} {{\n{variants}{extra}}}\n",
        ours("api_envelope::ApiError")
    )
}

/// One enum that forwards to `count` others, of ten variants each.
fn forwarding(count: usize) -> String {
    let forward =
        |n: usize| format!("#[error(transparent)] #[api_error(transparent)] To{n}(Part{n}),\n");
    let parts: String = (0..count).map(|n| error_enum(&format!("Part{n}"), 10, true, "")).collect();
    parts + &error_enum("All", 0, true, &(0..count).map(forward).collect::<String>())
}

/// What one `cargo check` took.
#[derive(Clone, Copy)]
struct Cost {
    milliseconds: f64,
    /// The peak of resident memory.
    mebibytes: f64,
}

/// Checks this source, whose dependencies are already checked.
fn check(folder: &Path, source: &str) -> Result<Cost, Box<dyn Error>> {
    fs::write(folder.join("lib.rs"), source)?;
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["check", "--offline", "--quiet"]).current_dir(folder);
    cargo.env("CARGO_INCREMENTAL", "0").env("CARGO_TARGET_DIR", folder.join("target"));
    let start = Instant::now();
    let usage = cargo.spawn()?.wait4()?;
    if !usage.status.success() {
        return Err("the generated crate does not compile".into());
    }
    Ok(Cost {
        milliseconds: start.elapsed().as_secs_f64() * 1000.0,
        mebibytes: usage.rusage.maxrss as f64 / f64::from(1 << 20),
    })
}

/// Prints the medians of both, and returns whether the first is within `target` times the second,
/// in time and in memory.
fn compare_sources(
    folder: &Path,
    name: &str,
    target: f64,
    sources: [String; 2],
) -> Result<bool, Box<dyn Error>> {
    let mut rounds: Vec<[Cost; 2]> = Vec::new();
    for _ in 0..ROUNDS {
        rounds.push([check(folder, &sources[0])?, check(folder, &sources[1])?]);
    }
    let row = |name: &str, unit: &str, figure: fn(Cost) -> f64| {
        let [first, second] =
            [0, 1].map(|at| median(rounds.iter().map(|round| figure(round[at])).collect()));
        let ratio = median(rounds.iter().map(|[a, b]| figure(*a) / figure(*b)).collect());
        let [first, second] = [first, second].map(|figure| format!("{figure:.0} {unit}"));
        Goal::target(target).report(name, &first, &second, ratio)
    };
    let is_fast = row(name, "ms", |cost| cost.milliseconds);
    Ok(row("Their peak memory", "MiB", |cost| cost.mebibytes) && is_fast)
}

/// Prints each row, and returns whether all are within their targets.
pub fn compare(folder: &Path) -> Result<bool, Box<dyn Error>> {
    let runtime = Path::new(env!("CARGO_MANIFEST_DIR"));
    fs::create_dir_all(folder)?;
    fs::copy(runtime.join("../Cargo.lock"), folder.join("Cargo.lock"))?;
    let manifest = format!(
        "[workspace]\n[package]\nname = 'errors'\nedition = '2024'\n[lib]\npath = 'lib.rs'\n\
         [dependencies]\nthiserror = '2'\napi-envelope = {{ path = {runtime:?} }}\n"
    );
    fs::write(folder.join("Cargo.toml"), manifest)?;
    check(folder, "")?;

    let mut holds = true;
    for count in [100, 1000] {
        let sources = [true, false].map(|derives| error_enum("E", count, derives, ""));
        holds &= compare_sources(
            folder,
            &format!("{count} variants, beside thiserror alone"),
            1.45,
            sources,
        )?;
    }
    let sources = [1000, 100].map(|count| error_enum("E", count, true, ""));
    holds &= compare_sources(folder, "1000 variants, beside 100", 12.0, sources)?;
    holds &=
        compare_sources(folder, "100 forwarded enums, beside 10", 12.0, [100, 10].map(forwarding))?;
    Ok(holds)
}
