//! Compares two snapshots.

use std::{
    collections::{BTreeMap, BTreeSet, HashSet},
    fmt,
};

use super::{
    carried,
    format::{SETTINGS, Snapshot},
    promise::Promise,
};
use crate::contract::Catalog;

/// How many new codes a missing one is compared with, which keeps the search linear.
const MAX_CANDIDATES: usize = 64;

/// What it takes to accept a difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Severity {
    Safe,
    Breaking,
    Forbidden,
}

impl Severity {
    #[inline]
    pub(super) fn label(self) -> &'static str {
        match self {
            Self::Safe => "safe",
            Self::Breaking => "breaking",
            Self::Forbidden => "error",
        }
    }
}

/// One way in which a contract differs from its lock file. `Display` says it in a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    pub(super) severity: Severity,
    code: Option<String>,
    text: String,
}

impl Difference {
    /// The code that differs, unless the difference is in the whole file.
    #[inline]
    pub fn code(&self) -> Option<&str> {
        self.code.as_deref()
    }

    /// Whether it can break a client, so that `API_ENVELOPE_UPDATE=1` does not accept it.
    #[inline]
    pub fn is_breaking(&self) -> bool {
        self.severity > Severity::Safe
    }

    fn of(severity: Severity, code: &str, what: impl fmt::Display) -> Self {
        Self { severity, code: Some(code.to_owned()), text: format!("{code} {what}") }
    }
}

impl fmt::Display for Difference {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// Every difference, the worst first.
#[inline]
pub(super) fn compare(
    old: Option<&Snapshot>,
    new: &Snapshot,
    catalog: &Catalog,
) -> Vec<Difference> {
    let mut found: Vec<Difference> = Vec::new();
    for conflict in &catalog.conflicts {
        found.push(Difference::of(Severity::Forbidden, &conflict.code, &conflict.reason));
    }
    for code in new.retired.iter().filter(|code| new.codes.contains_key(*code)) {
        let what = "is retired, but in use: old clients know it by its old meaning, so choose another code";
        found.push(Difference::of(Severity::Forbidden, code, what));
    }
    match old {
        Some(old) => compare_codes(old, new, catalog, &mut found),
        None => {
            let text = "there is no lock file yet".to_owned();
            found.push(Difference { severity: Severity::Safe, code: None, text });
        }
    }
    found.sort_by_key(|difference| std::cmp::Reverse(difference.severity));
    found
}

#[inline]
fn compare_codes(old: &Snapshot, new: &Snapshot, catalog: &Catalog, found: &mut Vec<Difference>) {
    if old.style != new.style {
        let text = format!("the style changed from {} to {}", old.style, new.style);
        found.push(Difference { severity: Severity::Breaking, code: None, text });
    }
    for (name, what) in SETTINGS {
        let [before, now] = [old, new]
            .map(|snapshot| snapshot.settings.get(name).map_or("the default", String::as_str));
        if before != now {
            let text = format!("{what} changed from {before} to {now}");
            found.push(Difference { severity: Severity::Breaking, code: None, text });
        }
    }
    compare_sorts(old, new, found);
    let mut added: BTreeMap<&Promise, Vec<&str>> = BTreeMap::new();
    for (code, now) in &new.codes {
        match old.codes.get(code) {
            Some(before) => compare_promises(code, before, now, found),
            None if new.retired.contains(code) => {}
            None => {
                found.push(Difference::of(Severity::Safe, code, format_args!("is new: {now}")));
                added.entry(now).or_default().push(code);
            }
        }
    }
    let builtins = catalog.entries().iter().filter(|entry| !entry.own);
    let builtins: HashSet<&str> = builtins.map(|entry| entry.code()).collect();
    for (code, before) in &old.codes {
        let loss = match new.codes.get(code) {
            None if !new.retired.contains(code) => "is gone",
            Some(now) if before.also_builtin && !now.also_builtin => {
                "was both built in and your own, and one of the two is gone"
            }
            _ => continue,
        };
        let candidates = added.get(&Promise { also_builtin: false, ..before.clone() });
        let what = match candidates.and_then(|candidates| likely_rename(code, candidates)) {
            Some(renamed) if builtins.contains(renamed) => format!(
                "{loss}, likely renamed to {renamed}: to keep it, call `.builtin_code(…, \"{code}\")` on the contract"
            ),
            Some(renamed) => format!(
                "{loss}, likely renamed to {renamed}: to keep it, write `code = \"{code}\"` on the variant"
            ),
            None => loss.to_owned(),
        };
        found.push(Difference::of(Severity::Breaking, code, what));
    }
    for code in new.retired.difference(&old.retired).filter(|code| !new.codes.contains_key(*code)) {
        found.push(Difference::of(Severity::Safe, code, "is retired"));
    }
}

/// A client never sees an enum's name, so one that is renamed is compared with a new one that has its
/// default.
#[inline]
fn compare_sorts(old: &Snapshot, new: &Snapshot, found: &mut Vec<Difference>) {
    let mut note =
        |severity: Severity, text: String| found.push(Difference { severity, code: None, text });
    let added = || new.sorts.iter().filter(|(name, _)| !old.sorts.contains_key(*name));
    for (name, sorts) in added() {
        note(Severity::Safe, format!("{name} is new: it sorts by {}", sorts.join(", ")));
    }
    for (name, before) in &old.sorts {
        let renamed = || added().map(|(_, now)| now).find(|now| now.first() == before.first());
        let Some(now) = new.sorts.get(name).or_else(renamed) else {
            note(Severity::Breaking, format!("{name} is gone, with its sorts"));
            continue;
        };
        for sort in before.iter().filter(|sort| !now.contains(sort)) {
            note(
                Severity::Breaking,
                format!(
                    "{name} lost the sort `{sort}`: to keep it, write `rename = {sort:?}` on the variant"
                ),
            );
        }
        for sort in now.iter().filter(|sort| !before.contains(sort)) {
            note(Severity::Safe, format!("{name} has a new sort `{sort}`"));
        }
        if let (Some(first), Some(now)) = (before.first(), now.first())
            && first != now
        {
            note(
                Severity::Breaking,
                format!("{name} changed its default from `{first}` to `{now}`"),
            );
        }
    }
}

#[inline]
fn compare_promises(code: &str, before: &Promise, now: &Promise, found: &mut Vec<Difference>) {
    let mut note =
        |severity: Severity, what: String| found.push(Difference::of(severity, code, what));
    if before.status != now.status {
        note(
            Severity::Breaking,
            format!("changed its status from {} to {}", before.status, now.status),
        );
    }
    if before.retry != now.retry {
        note(
            Severity::Breaking,
            format!("changed its retry class from {} to {}", before.retry, now.retry),
        );
    }
    if now.also_builtin && !before.also_builtin {
        note(Severity::Safe, "is now both built in and your own".to_owned());
    }
    let values = |promise: &Promise, name: &str| {
        let values: Vec<&str> = promise
            .meta
            .iter()
            .filter(|(own, _)| own == name)
            .map(|(_, json)| json.as_str())
            .collect();
        if values.is_empty() { "nothing".to_owned() } else { values.join(" or ") }
    };
    for name in before
        .meta
        .symmetric_difference(&now.meta)
        .map(|(name, _)| name)
        .collect::<BTreeSet<&String>>()
    {
        note(
            Severity::Breaking,
            format!("changed `meta.{name}` from {} to {}", values(before, name), values(now, name)),
        );
    }
    for (at, part) in ["code", "status"]
        .into_iter()
        .enumerate()
        .filter(|(at, _)| before.open[*at] != now.open[*at])
    {
        note(
            Severity::Breaking,
            format!(
                "{} takes its {part} from a field",
                if now.open[at] { "now" } else { "no longer" }
            ),
        );
    }
    let [had, has] = [before, now].map(|promise| promise.sharers + 1);
    if has < had {
        let what = format!(
            "is given by {has} of its {had} variants: if one became `internal` or got another code, its clients see that"
        );
        note(Severity::Breaking, what);
    } else if has > had {
        note(Severity::Safe, format!("is now shared by {has} variants"));
    }
    carried::compare_members("", &before.details, &now.details, &mut note);
    carried::compare_parts(&before.parts, &now.parts, &mut note);
}

/// Of the new codes that promise the same as a missing one, that which is spelled most like it.
#[inline]
fn likely_rename<'a>(gone: &str, candidates: &[&'a str]) -> Option<&'a str> {
    #[inline]
    fn letter_pairs(code: &str) -> HashSet<[u8; 2]> {
        code.to_ascii_lowercase().as_bytes().windows(2).map(|pair| [pair[0], pair[1]]).collect()
    }
    let pairs = letter_pairs(gone);
    let likeness = |code: &&str| {
        let other = letter_pairs(code);
        1000 * pairs.intersection(&other).count() / (1 + pairs.union(&other).count())
    };
    candidates.iter().copied().take(MAX_CANDIDATES).max_by_key(likeness)
}
