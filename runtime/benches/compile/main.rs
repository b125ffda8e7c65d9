//! What this crate costs the compiler. The word `derive` or `cold` on the command line picks one part.

mod cold;
mod derive;
#[allow(dead_code)]
#[path = "../support/mod.rs"]
mod support;

use std::{error::Error, path::Path, process::ExitCode};

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("compile");
    let is_picked =
        |part: &str| std::env::args().skip(1).all(|word| word.starts_with('-') || word == part);
    support::heading();
    let mut holds = true;
    if is_picked("derive") {
        holds &= derive::compare(&folder.join("derive"))?;
    }
    if is_picked("cold") {
        holds &= cold::compare(&folder.join("cold"))?;
    }
    Ok(if holds { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
