//! The snapshot check.

mod accept;
mod carried;
mod diff;
mod difference;
mod file;
mod format;
mod list;
mod promise;
mod snapshot;
mod sorts;

use std::{
    error::Error,
    fmt,
    path::{Path, PathBuf},
};

pub use self::difference::Difference;
use self::{
    accept::{Accept, Mismatch},
    format::FORMAT,
    snapshot::Snapshot,
};
use super::Contract;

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
    /// Fails unless the lock file at `path` records exactly this contract's codes and lists.
    ///
    /// Call it from a test. `API_ENVELOPE_UPDATE=1` writes changes that are safe for clients.
    /// `API_ENVELOPE_UPDATE=breaking:CODE,OTHER` also writes breaking changes to the codes and lists that it
    /// names, and `API_ENVELOPE_UPDATE=breaking` writes all. Nothing else writes the file.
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
        let (path, accept) = (path.as_ref(), Accept::from_env());
        match self.update(path, &accept) {
            Ok(mismatch) if mismatch.differences.is_empty() => {}
            Ok(mismatch) => panic!("{}", accept.failure(path, &mismatch)),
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
        match self.update(path.as_ref(), &Accept::Nothing) {
            Ok(mismatch) => Ok(mismatch.differences),
            Err(problem) => Err(problem.in_file(path.as_ref())),
        }
    }

    /// Writes the file if all differences are accepted. Otherwise returns them.
    #[inline]
    fn update(&self, path: &Path, accept: &Accept) -> Result<Mismatch, Problem> {
        let text = file::read(path)?;
        let old = text.as_deref().map(Snapshot::parse).transpose()?;
        let (catalog, format) = (self.catalog(), old.as_ref().map_or(FORMAT, |old| old.format));
        let mut new = Snapshot::of(self, &catalog, old.as_ref(), format);
        let differences = diff::compare(old.as_ref(), &new, &catalog);
        let older_format = Some(format).filter(|format| *format < FORMAT);
        // An update also rewrites a file of an older format that has no difference.
        let is_due =
            !differences.is_empty() || older_format.is_some() && *accept != Accept::Nothing;
        if !is_due || !differences.iter().all(|difference| accept.takes(difference)) {
            return Ok(Mismatch {
                differences,
                untyped: new.untyped().cloned().collect(),
                older_format,
            });
        }
        if older_format.is_some() {
            new = Snapshot::of(self, &catalog, old.as_ref(), FORMAT);
        }
        let newline = if text.is_some_and(|text| text.contains("\r\n")) { "\r\n" } else { "\n" };
        file::write(path, &new.to_string().replace('\n', newline))?;
        Ok(Mismatch::default())
    }
}
