//! The text of a lock file.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use super::{Problem, list::ListPromise, promise::Promise, snapshot::Snapshot, sorts::SortNames};
use crate::{
    error::is_valid_code,
    input::clip,
    text::{escaped, unescaped},
};

pub(super) const FORMAT: u32 = 3;
const BANNER: [&str; 2] = [
    "# The error codes that this API promises. Written by api-envelope; commit it.",
    "# Each line: code, status, retry class, details with their types, and what else it carries.",
];
const OLD_BANNER: &str = "# Each line: code, status, retry class, detail names.";
/// Follows the banner of a file that has a detail of an unknown type.
pub(super) const HOW_TO_KNOW_MORE: [&str; 4] = [
    "# A change inside `any`, a bare `*` or a detail with no type goes unnoticed. To lock its type, derive",
    "# `Deserialize` beside `Serialize` on the detail's type and on all types in it, and let the error own it.",
    "# Avoid `flatten` there. An enum with `untagged` or `tag` stays unknown: give each kind of value an",
    "# error variant of its own, and let those variants have one code with `shared`.",
];
/// The settings beside `style`, and what each is to a client.
pub(super) const SETTINGS: [(&str, &str); 9] = [
    ("body", "the template"),
    ("base", "the template's base"),
    ("content-type", "the content type"),
    ("request-id", "the header of the request id"),
    ("omitted", "the list of omitted headers"),
    ("page", "the template of a page"),
    ("page-params", "the naming of a page's parameters"),
    ("page-over-max", "the answer to a limit above the maximum"),
    ("page-links", "the form of a page's links"),
];
/// The setting that lists the sorts of one enum. In format 2, a dot and the enum's name follow.
const SORTS: &str = "sorts";
/// Counts the enums that have the same sorts, because a line that repeats means nothing.
const ENUMS: &str = "+enums=";
/// The most bytes that the names of all enums' sorts have, with one more for each name and each enum. Pairing the
/// enums with a program's takes quadratic time, and a count repeats an enum.
const MAX_SORT_BYTES: usize = 256 * 1024;
/// Begins the line of a list. No code can be this.
const LIST: &str = "@list";
const RETIRED: &str = "retired";

/// The enums of sorts that were read so far, by their setting's name or else by their whole line.
type Enums<'a> = BTreeMap<&'a str, (SortNames, usize)>;

impl Snapshot {
    #[inline]
    pub(super) fn parse(text: &str) -> Result<Self, Problem> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}');
        let lines = text.lines().map(|line| line.trim_matches(blank)).zip(1..);
        let lines: Vec<(&str, usize)> = lines.filter(|(line, _)| !line.is_empty()).collect();
        let mut snapshot = Self { format: check_header(&lines)?, ..Self::default() };
        let (mut comments, mut enums) = (Vec::<String>::new(), Enums::new());
        let is_ours = |line: &str| {
            BANNER.contains(&line) || HOW_TO_KNOW_MORE.contains(&line) || line == OLD_BANNER
        };
        for &(line, number) in lines.iter().filter(|(line, _)| !is_ours(line)) {
            let (line, comment) = match line.find('#') {
                Some(at) if setting(line).is_none() => line.split_at(at),
                _ => (line, ""),
            };
            comments.extend((!comment.is_empty()).then(|| comment.to_owned()));
            if !line.is_empty() {
                let added = match setting(line) {
                    Some((name, value)) => snapshot.add_setting(name, value, &mut enums),
                    None => snapshot.add(line),
                };
                let start = added.map_err(|cause| Problem::at(number, cause))?;
                snapshot.comments.entry(start).or_default().append(&mut comments);
            }
        }
        snapshot.comments.entry(String::new()).or_default().append(&mut comments);
        if snapshot.style.is_empty() {
            return Err(Problem::new(
                "there is no `style = …` line: restore the file from version control",
            ));
        }
        let size = |(sorts, count): &(SortNames, usize)| {
            count.saturating_mul(
                1 + sorts
                    .label
                    .iter()
                    .chain(&sorts.names)
                    .map(|name| name.len() + 1)
                    .sum::<usize>(),
            )
        };
        if enums.values().map(size).fold(0, usize::saturating_add) > MAX_SORT_BYTES {
            return Err(Problem::new("the enums of sorts have over 256 KiB of names"));
        }
        let repeated = |(sorts, count): (SortNames, usize)| std::iter::repeat_n(sorts, count);
        snapshot.sorts = enums.into_values().flat_map(repeated).collect();
        if snapshot.format < 3 {
            snapshot.codes.values_mut().for_each(|promise| promise.params.clear());
        }
        Ok(snapshot)
    }

    /// A setting may repeat, as after a union merge. Its comments go to the top, so this gives `""`.
    #[inline]
    fn add_setting<'a>(
        &mut self,
        name: &'a str,
        value: &'a str,
        enums: &mut Enums<'a>,
    ) -> Result<String, String> {
        let agrees = match name.split_once('.').map_or((name, None), |(a, b)| (a, Some(b))) {
            ("format", None) => true,
            ("style", None) if self.style.is_empty() || self.style == value => {
                value.clone_into(&mut self.style);
                true
            }
            ("style", None) => return Err("a second, different style: keep one".to_owned()),
            (SORTS, label) => {
                let (names, count) = value.split_once(ENUMS).unwrap_or((value, "1"));
                let count: usize = (count.parse().ok().filter(|count| *count > 0))
                    .ok_or_else(|| format!("`{}` is not a number of enums", clip(count)))?;
                let sorts = SortNames {
                    label: label.map(str::to_owned),
                    names: names.split_whitespace().map(unescaped).collect(),
                };
                let key = if label.is_some() { name } else { names.trim_end() };
                let earlier = enums.entry(key).or_insert_with(|| (sorts.clone(), count));
                *earlier == (sorts, count)
            }
            _ => {
                let (name, _) =
                    SETTINGS.into_iter().find(|(known, _)| *known == name).ok_or_else(|| {
                        format!("`{}` is not a setting of format {}", clip(name), self.format)
                    })?;
                self.settings.insert(name, value.to_owned()).is_none_or(|earlier| earlier == value)
            }
        };
        if agrees {
            Ok(String::new())
        } else {
            Err(format!("a second, different `{name}`: keep one"))
        }
    }

    /// Adds the line of a list or a code, and gives its start. Such a line may repeat too.
    #[inline]
    fn add(&mut self, line: &str) -> Result<String, String> {
        let words: Vec<&str> = line.split_whitespace().collect();
        if let [LIST, name, rest @ ..] = &words[..] {
            let (name, list) = (unescaped(name), ListPromise::parse(rest)?);
            return match self.lists.insert(name.clone(), list.clone()) {
                Some(earlier) if earlier != list => Err(format!(
                    "the list `{}` has an earlier, different line: keep one",
                    clip(&name)
                )),
                _ => Ok(start_of_list(&name)),
            };
        }
        let (&code, words) = words.split_first().unwrap_or((&"", &[]));
        if !is_valid_code(code) {
            return Err(format!("{:?} is not a code", clip(code)));
        }
        let agrees = if words == [RETIRED] {
            self.retired.insert(code.to_owned());
            !self.codes.contains_key(code)
        } else {
            let promise = Promise::parse(words, self.format)?;
            let earlier = self.codes.insert(code.to_owned(), promise.clone());
            earlier.is_none_or(|earlier| earlier == promise) && !self.retired.contains(code)
        };
        if agrees {
            Ok(code.to_owned())
        } else {
            Err(format!("{code} has an earlier, different line: keep one"))
        }
    }

    #[inline]
    fn write_comments(&self, start: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.comments.get(start).into_iter().flatten().try_for_each(|line| writeln!(f, "{line}"))
    }
}

#[inline]
fn start_of_list(name: &str) -> String {
    format!("{LIST} {}", escaped(name))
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
        if self.untyped().next().is_some() {
            HOW_TO_KNOW_MORE.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        }
        self.write_comments("", f)?;
        writeln!(f, "format = {FORMAT}\nstyle = {}", self.style)?;
        self.settings.iter().try_for_each(|(name, value)| writeln!(f, "{name} = {value}"))?;
        let mut enums: BTreeMap<&[String], usize> = BTreeMap::new();
        self.sorts.iter().for_each(|sorts| *enums.entry(&sorts.names).or_default() += 1);
        for (names, count) in enums {
            write!(f, "{SORTS} =")?;
            names.iter().try_for_each(|sort| write!(f, " {}", escaped(sort)))?;
            if count > 1 { writeln!(f, " {ENUMS}{count}") } else { writeln!(f) }?;
        }
        writeln!(f)?;
        for (name, list) in &self.lists {
            self.write_comments(&start_of_list(name), f)?;
            writeln!(f, "{} {list}", start_of_list(name))?;
        }
        if !self.lists.is_empty() {
            writeln!(f)?;
        }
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
