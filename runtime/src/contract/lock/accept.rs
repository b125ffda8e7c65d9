//! What a value of `API_ENVELOPE_UPDATE` accepts, and what a failure then tells the user.

use std::{env, fmt::Write as _, path::Path};

use super::{
    difference::{Difference, Severity},
    format::{FORMAT, HOW_TO_KNOW_MORE},
};

const UPDATE: &str = "API_ENVELOPE_UPDATE";

/// How many codes with unknown details a failure names.
const MAX_NAMED: usize = 10;

/// Which differences an update writes.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Accept {
    Nothing,
    /// The safe ones, and the breaking ones of these codes, lists and settings.
    Named(Vec<String>),
    AllBreaks,
}

/// What keeps a contract from matching its lock file.
#[derive(Debug, Default)]
pub(super) struct Mismatch {
    /// The worst first.
    pub(super) differences: Vec<Difference>,
    /// The codes that have details of an unknown type.
    pub(super) untyped: Vec<String>,
    /// The format of the file, if that is not the latest.
    pub(super) older_format: Option<u32>,
}

impl Accept {
    #[inline]
    #[track_caller]
    pub(super) fn from_env() -> Self {
        let value = env::var_os(UPDATE).unwrap_or_default();
        let value = value.to_string_lossy();
        let names = value.trim().strip_prefix("breaking:").unwrap_or_default().split(',');
        let names: Vec<String> =
            names.map(str::trim).filter(|name| !name.is_empty()).map(str::to_owned).collect();
        match value.trim() {
            "" | "0" => Self::Nothing,
            "1" => Self::Named(Vec::new()),
            "breaking" => Self::AllBreaks,
            _ if !names.is_empty() => Self::Named(names),
            other => panic!(
                "{UPDATE} is {other:?}: set it to 1 or to breaking, or to breaking:CODE,OTHER for \
                 some codes and lists, or unset it"
            ),
        }
    }

    #[inline]
    pub(super) fn takes(&self, difference: &Difference) -> bool {
        match (self, difference.severity) {
            (Self::Nothing, _) | (_, Severity::Forbidden) => false,
            (Self::Named(names), Severity::Breaking) => names.contains(&difference.subject),
            _ => true,
        }
    }

    /// The message of a check that failed.
    #[inline]
    pub(super) fn failure(&self, path: &Path, mismatch: &Mismatch) -> String {
        let Mismatch { differences, untyped, older_format } = mismatch;
        let mut text = format!("the contract does not match {}:\n\n", path.display());
        for difference in differences {
            let is_accepted = difference.is_breaking() && self.takes(difference);
            let label = if is_accepted { "accepted" } else { difference.severity.label() };
            let _ = writeln!(text, "  {label:<9} {difference}");
        }
        if let Self::Named(names) = self {
            let is_idle = |name: &&String| differences.iter().all(|it| it.subject != **name);
            for name in names.iter().filter(is_idle) {
                let _ =
                    writeln!(text, "\n{UPDATE} names {name:?}, but nothing of that name changed.");
            }
        }
        if !untyped.is_empty() {
            let more = if untyped.len() > MAX_NAMED { " and others" } else { "" };
            let codes = untyped[..untyped.len().min(MAX_NAMED)].join(", ");
            let advice = HOW_TO_KNOW_MORE.map(|line| line.trim_start_matches("# ")).join("\n");
            let _ = writeln!(text, "\nSome details of {codes}{more} have no known type.\n{advice}");
        }
        if let Some(format) = older_format {
            let _ = writeln!(
                text,
                "\nThe file has format {format}. An update rewrites it in format {FORMAT}, which sees more."
            );
        }
        text + "\n" + &remedy(differences)
    }
}

#[inline]
fn remedy(differences: &[Difference]) -> String {
    match differences.first().map(|worst| worst.severity) {
        Some(Severity::Forbidden) => {
            "No update accepts an `error`. Fix it in the code.\n".to_owned()
        }
        Some(Severity::Breaking) => {
            let breaks = differences.iter().filter(|difference| difference.is_breaking());
            let mut names: Vec<&str> = breaks.map(|difference| &*difference.subject).collect();
            names.sort_unstable();
            names.dedup();
            format!(
                "A `breaking` change can break clients. Undo it, or name a code that is gone on purpose \
                 in `.retire(\"CODE\")`.\nTo accept the breaks that you intend, name them:\n\n  \
                 {UPDATE}=breaking:{} cargo test\n\nTo accept every break, run:\n\n  \
                 {UPDATE}=breaking cargo test\n",
                for_shell(&names.join(","))
            )
        }
        _ => format!("This is safe for clients. To record it, run:\n\n  {UPDATE}=1 cargo test\n"),
    }
}

/// The name of a list can hold anything, and the command is there to be pasted.
#[inline]
fn for_shell(text: &str) -> String {
    if text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.:-,/".contains(&byte)) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
