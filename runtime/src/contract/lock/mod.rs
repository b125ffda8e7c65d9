//! The snapshot check.

mod carried;
mod diff;
mod file;
mod format;
mod promise;

use std::{
    env,
    error::Error,
    fmt::{self, Write as _},
    path::{Path, PathBuf},
};

pub use self::diff::Difference;
use self::{diff::Severity, format::Snapshot, promise::Promise};
use super::{Contract, pages::Sorts};

const UPDATE: &str = "API_ENVELOPE_UPDATE";

/// A lock file could not be read or written. The message names the file, the line and the cause.
#[derive(Debug)]
pub struct LockError {
    path: PathBuf,
    problem: Problem,
}

#[derive(Debug)]
struct Problem {
    line: Option<usize>,
    cause: String,
}

impl Problem {
    fn new(cause: impl fmt::Display) -> Self {
        Self { line: None, cause: cause.to_string() }
    }

    fn at(line: usize, cause: impl fmt::Display) -> Self {
        Self { line: Some(line), ..Self::new(cause) }
    }

    #[inline]
    fn in_file(self, path: &Path) -> LockError {
        LockError { path: path.to_owned(), problem: self }
    }
}

impl fmt::Display for LockError {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        if let Some(line) = self.problem.line {
            write!(f, ", line {line}")?;
        }
        write!(f, ": {}", self.problem.cause)
    }
}

impl Error for LockError {}

impl Contract {
    /// Fails unless the lock file at `path` records exactly this contract's codes.
    ///
    /// Call it from a test. `API_ENVELOPE_UPDATE=1` writes changes that are safe for clients, and
    /// `API_ENVELOPE_UPDATE=breaking` writes breaking ones too. Nothing else writes the file.
    ///
    /// ```no_run
    /// # let contract = api_envelope::Contract::default();
    /// contract.assert_stable("api-errors.lock");
    /// ```
    ///
    /// # Panics
    ///
    /// With a list of every difference, or with why the file cannot be read.
    #[track_caller]
    pub fn assert_stable(&self, path: impl AsRef<Path>) {
        let allowed = match env::var_os(UPDATE).unwrap_or_default().to_string_lossy().trim() {
            "" | "0" => None,
            "1" => Some(Severity::Safe),
            "breaking" => Some(Severity::Breaking),
            other => panic!("{UPDATE} is {other:?}: set it to 1 or to breaking, or unset it"),
        };
        let path = path.as_ref();
        match self.update(path, allowed) {
            Ok(refused) if refused.is_empty() => {}
            Ok(refused) => panic!("{}", failure(path, &refused)),
            Err(problem) => panic!("{}", problem.in_file(path)),
        }
    }

    /// How this contract differs from the lock file at `path`. It never writes.
    ///
    /// ```
    /// let differences = api_envelope::Contract::default().check_stable("no-such.lock")?;
    /// assert_eq!(differences[0].to_string(), "there is no lock file yet");
    /// # Ok::<(), api_envelope::LockError>(())
    /// ```
    pub fn check_stable(&self, path: impl AsRef<Path>) -> Result<Vec<Difference>, LockError> {
        self.update(path.as_ref(), None).map_err(|problem| problem.in_file(path.as_ref()))
    }

    /// Writes the file if all differences are allowed. Otherwise returns them.
    #[inline]
    fn update(&self, path: &Path, allowed: Option<Severity>) -> Result<Vec<Difference>, Problem> {
        let text = file::read(path)?;
        let old = text.as_deref().map(Snapshot::parse).transpose()?;
        let catalog = self.catalog();
        let mut new = Snapshot::new(self.locked_style());
        new.settings.extend(self.locked_settings());
        for Sorts { name, names: sorts, .. } in &self.0.sorts {
            new.sorts
                .insert((*name).to_owned(), sorts.iter().map(|sort| (*sort).to_owned()).collect());
        }
        let promises = |is_typed: bool| {
            catalog
                .entries()
                .iter()
                .map(|entry| (entry.code().to_owned(), Promise::of(entry, is_typed)))
                .collect()
        };
        let is_typed = old.as_ref().is_none_or(|old| old.is_typed);
        new.codes = promises(is_typed);
        new.retired.extend(catalog.retired().map(str::to_owned));
        if let Some(old) = &old {
            new.retired.extend(old.retired.iter().cloned());
            new.comments.clone_from(&old.comments);
        }

        let differences = diff::compare(old.as_ref(), &new, &catalog);
        let worst = differences.iter().map(|difference| difference.severity).max();
        // An update also rewrites a file of format 1 that has no difference.
        if worst.is_none() && (is_typed || allowed.is_none()) || worst > allowed {
            return Ok(differences);
        }
        new.codes = promises(true);
        let newline = if text.is_some_and(|text| text.contains("\r\n")) { "\r\n" } else { "\n" };
        file::write(path, &new.to_string().replace('\n', newline))?;
        Ok(Vec::new())
    }

    /// The settings that are not the default.
    #[inline]
    fn locked_settings(&self) -> impl Iterator<Item = (&'static str, String)> {
        let template =
            if let crate::Style::Template(template) = self.0.style { Some(template) } else { None };
        let headers = &self.0.headers;
        let omitted: Vec<&str> = headers.omitted.iter().map(|name| name.as_str()).collect();
        let pages = &self.0.pages;
        let renamed = pages.params().filter(|(part, name)| part != name || *part == "before");
        let renamed: Vec<String> = renamed.map(|(part, name)| format!("{part}:{name}")).collect();
        let all = [
            ("body", template.map(|template| template.text.to_owned())),
            ("base", template.map(|template| template.base.name())),
            (
                "content-type",
                template.and_then(|template| template.content_type).map(str::to_owned),
            ),
            ("request-id", headers.request_id.as_ref().map(ToString::to_string)),
            ("omitted", (!omitted.is_empty()).then(|| omitted.join(" "))),
            ("page", (!pages.has_stock_body()).then(|| pages.template.text.to_owned())),
            ("page-params", (!renamed.is_empty()).then(|| renamed.join(" "))),
            ("page-over-max", pages.refuses_over_max.then(|| "400".to_owned())),
        ];
        all.into_iter().filter_map(|(name, value)| Some((name, value?)))
    }

    /// Clients of `Problem` switch on `type`, so its base is part of the style.
    #[inline]
    fn locked_style(&self) -> String {
        match (&self.0.type_base, self.0.style) {
            (Some(base), crate::Style::Problem) => format!("{} {base}", self.0.style.name()),
            _ => self.0.style.name(),
        }
        .trim_end()
        .to_owned()
    }
}

#[inline]
fn failure(path: &Path, differences: &[Difference]) -> String {
    let mut text = format!("the contract does not match {}:\n\n", path.display());
    for difference in differences {
        let _ = writeln!(text, "  {:<9} {difference}", difference.severity.label());
    }
    let _ = match differences.iter().map(|difference| difference.severity).max() {
        Some(Severity::Forbidden) => {
            writeln!(text, "\nNo update accepts an `error`. Fix it in the code.")
        }
        Some(Severity::Breaking) => writeln!(
            text,
            "\nA `breaking` change can break clients. Undo it, or name a code that is gone on purpose \
             in `.retire(\"CODE\")`.\nTo accept the break, run:\n\n  {UPDATE}=breaking cargo test"
        ),
        _ => writeln!(
            text,
            "\nThis is safe for clients. To record it, run:\n\n  {UPDATE}=1 cargo test"
        ),
    };
    text
}
