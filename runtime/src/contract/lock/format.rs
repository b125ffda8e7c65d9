//! The text of a lock file.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use super::{
    Problem,
    promise::{Promise, decode, encode},
};
use crate::{error::is_valid_code, input::clip};

const FORMAT: u32 = 2;
const BANNER: [&str; 2] = [
    "# The error codes that this API promises. Written by api-envelope; commit it.",
    "# Each line: code, status, retry class, details with their types, and what else it carries.",
];
const OLD_BANNER: &str = "# Each line: code, status, retry class, detail names.";
/// The settings of format 2 beside `style`, and what each is to a client.
pub(super) const SETTINGS: [(&str, &str); 8] = [
    ("body", "the template"),
    ("base", "the template's base"),
    ("content-type", "the content type"),
    ("request-id", "the header of the request id"),
    ("omitted", "the list of omitted headers"),
    ("page", "the template of a page"),
    ("page-params", "the naming of a page's parameters"),
    ("page-over-max", "the answer to a limit above the maximum"),
];
/// Begins the name of a setting that lists the sorts of one enum.
const SORTS: &str = "sorts.";
const RETIRED: &str = "retired";

/// The content of a lock file.
#[derive(Debug)]
pub(super) struct Snapshot {
    /// False for format 1, which has only the names of details.
    pub(super) is_typed: bool,
    pub(super) style: String,
    /// Those of [`SETTINGS`] that the contract has.
    pub(super) settings: BTreeMap<&'static str, String>,
    /// The names of sorts, the default first, by their enum's name.
    pub(super) sorts: BTreeMap<String, Vec<String>>,
    pub(super) codes: BTreeMap<String, Promise>,
    pub(super) retired: BTreeSet<String>,
    /// The user's own comments, by the code that they stand above. The others are under `""`.
    pub(super) comments: BTreeMap<String, Vec<String>>,
}

impl Snapshot {
    #[inline]
    pub(super) fn new(style: String) -> Self {
        Self {
            is_typed: true,
            style,
            settings: BTreeMap::new(),
            sorts: BTreeMap::new(),
            codes: BTreeMap::new(),
            retired: BTreeSet::new(),
            comments: BTreeMap::new(),
        }
    }

    #[inline]
    pub(super) fn parse(text: &str) -> Result<Self, Problem> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}');
        let lines = text.lines().map(|line| line.trim_matches(blank)).zip(1..);
        let lines: Vec<(&str, usize)> = lines.filter(|(line, _)| !line.is_empty()).collect();
        let mut snapshot = Self { is_typed: check_header(&lines)? > 1, ..Self::new(String::new()) };
        let mut comments: Vec<String> = Vec::new();
        for &(line, number) in
            lines.iter().filter(|(line, _)| !BANNER.contains(line) && *line != OLD_BANNER)
        {
            let (line, comment) = match line.find('#') {
                Some(at) if setting(line).is_none() => line.split_at(at),
                _ => (line, ""),
            };
            comments.extend((!comment.is_empty()).then(|| comment.to_owned()));
            if !line.is_empty() {
                let code = snapshot.add(line).map_err(|cause| Problem::at(number, cause))?;
                snapshot.comments.entry(code.to_owned()).or_default().append(&mut comments);
            }
        }
        snapshot.comments.entry(String::new()).or_default().append(&mut comments);
        if snapshot.style.is_empty() {
            return Err(Problem::new(
                "there is no `style = …` line: restore the file from version control",
            ));
        }
        Ok(snapshot)
    }

    /// Adds one line, and returns its code. A line may repeat, as after a union merge.
    #[inline]
    fn add<'a>(&mut self, line: &'a str) -> Result<&'a str, String> {
        match setting(line) {
            Some(("format", _)) => return Ok(""),
            Some(("style", style)) if self.style.is_empty() || self.style == style => {
                style.clone_into(&mut self.style);
                return Ok("");
            }
            Some(("style", _)) => return Err("a second, different style: keep one".to_owned()),
            Some((name, value)) if name.starts_with(SORTS) => {
                let names: Vec<String> = value.split_whitespace().map(decode).collect();
                return match self.sorts.insert(name[SORTS.len()..].to_owned(), names.clone()) {
                    Some(earlier) if earlier != names => {
                        Err(format!("a second, different `{name}`: keep one"))
                    }
                    _ => Ok(""),
                };
            }
            Some((name, value)) => {
                let (name, _) =
                    SETTINGS.into_iter().find(|(known, _)| *known == name).ok_or_else(|| {
                        format!("`{}` is not a setting of format {FORMAT}", clip(name))
                    })?;
                return match self.settings.insert(name, value.to_owned()) {
                    Some(earlier) if earlier != value => {
                        Err(format!("a second, different `{name}`: keep one"))
                    }
                    _ => Ok(""),
                };
            }
            None => {}
        }
        let words: Vec<&str> = line.split_whitespace().collect();
        let (&code, words) = words.split_first().unwrap_or((&"", &[]));
        if !is_valid_code(code) {
            return Err(format!("{:?} is not a code", clip(code)));
        }
        let agrees = if words == [RETIRED] {
            self.retired.insert(code.to_owned());
            !self.codes.contains_key(code)
        } else {
            let promise = Promise::parse(words, self.is_typed)?;
            let earlier = self.codes.insert(code.to_owned(), promise.clone());
            earlier.is_none_or(|earlier| earlier == promise) && !self.retired.contains(code)
        };
        if agrees {
            Ok(code)
        } else {
            Err(format!("{code} has an earlier, different line: keep one"))
        }
    }

    #[inline]
    fn write_comments(&self, code: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.comments.get(code).into_iter().flatten().try_for_each(|line| writeln!(f, "{line}"))
    }
}

#[inline]
fn setting(line: &str) -> Option<(&str, &str)> {
    let (name, value) = line.split_once('=')?;
    is_valid_code(name.trim()).then(|| (name.trim(), value.trim()))
}

/// Looks at all lines before any is parsed: these causes explain whatever else would be wrong. Gives
/// the format.
#[inline]
fn check_header(lines: &[(&str, usize)]) -> Result<u32, Problem> {
    const MARKERS: [&str; 4] = ["<<<<<<<", "=======", ">>>>>>>", "|||||||"];
    let mut format: Option<u32> = None;
    for &(line, number) in lines {
        if MARKERS.iter().any(|marker| line.starts_with(marker)) {
            let cause =
                "a merge conflict marker: resolve the conflict, keeping the codes of both sides";
            return Err(Problem::at(number, cause));
        }
        if line.contains('\0') {
            return Err(Problem::at(number, "the text is not UTF-8: save the file as UTF-8"));
        }
        let Some(("format", version)) = setting(line) else { continue };
        match version.parse::<u32>() {
            Ok(known @ 1..=FORMAT) => format = format.max(Some(known)),
            Ok(newer) if newer > FORMAT => {
                let cause = format!(
                    "format {newer} is newer than format {FORMAT}, which this version reads: upgrade api-envelope"
                );
                return Err(Problem::at(number, cause));
            }
            _ => {
                return Err(Problem::at(
                    number,
                    format_args!("`{}` is not a format version", clip(version)),
                ));
            }
        }
    }
    let cause = "there is no `format = …` line, so this is not a lock file: restore it from version control, \
                 or delete it to start anew";
    format.ok_or_else(|| Problem::new(cause))
}

impl fmt::Display for Snapshot {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        BANNER.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        self.write_comments("", f)?;
        writeln!(f, "format = {FORMAT}\nstyle = {}", self.style)?;
        self.settings.iter().try_for_each(|(name, value)| writeln!(f, "{name} = {value}"))?;
        for (name, sorts) in &self.sorts {
            write!(f, "{SORTS}{name} =")?;
            sorts.iter().try_for_each(|sort| write!(f, " {}", encode(sort)))?;
            writeln!(f)?;
        }
        writeln!(f)?;
        for code in self.codes.keys().chain(&self.retired).collect::<BTreeSet<_>>() {
            self.write_comments(code, f)?;
            match self.codes.get(code) {
                Some(promise) => writeln!(f, "{code} {promise}")?,
                None => writeln!(f, "{code} {RETIRED}")?,
            }
        }
        Ok(())
    }
}
