//! Compares two snapshots.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::{
    carried,
    difference::{Difference, Severity},
    format::SETTINGS,
    list::ListPromise,
    promise::Promise,
    snapshot::Snapshot,
    sorts::{self, SortNames},
};
use crate::contract::Catalog;

/// How many new codes a missing one is compared with, which keeps the search linear.
const MAX_CANDIDATES: usize = 64;

/// Every difference, the worst first.
#[inline]
pub(super) fn compare(
    old: Option<&Snapshot>,
    new: &Snapshot,
    catalog: &Catalog,
) -> Vec<Difference> {
    let mut found: Vec<Difference> = Vec::new();
    for conflict in &catalog.conflicts {
        found.push(Difference::of_code(Severity::Forbidden, &conflict.code, &conflict.reason));
    }
    for code in new.retired.iter().filter(|code| new.codes.contains_key(*code)) {
        let what = "is retired, but in use: old clients know it by its old meaning, so choose another code";
        found.push(Difference::of_code(Severity::Forbidden, code, what));
    }
    match old {
        Some(old) => {
            compare_settings(old, new, &mut found);
            compare_lists(old, new, &mut found);
            compare_codes(old, new, catalog, &mut found);
        }
        None => {
            found.push(Difference::new(Severity::Safe, "", "there is no lock file yet".to_owned()));
        }
    }
    found.sort_by_key(|difference| std::cmp::Reverse(difference.severity));
    found
}

#[inline]
fn compare_settings(old: &Snapshot, new: &Snapshot, found: &mut Vec<Difference>) {
    if old.style != new.style {
        let text = format!("the style changed from {} to {}", old.style, new.style);
        found.push(Difference::new(Severity::Breaking, "style", text));
    }
    for (name, what) in SETTINGS {
        let [before, now] = [old, new].map(|it| it.settings.get(name).map(String::as_str));
        if before == now {
            continue;
        }
        let is_safe = match name {
            "omitted" => now.unwrap_or_default().split_whitespace().all(|header| {
                before.unwrap_or_default().split_whitespace().any(|old| old == header)
            }),
            // A client that resolves a query can resolve a path, and every client can use a URL.
            "page-links" => before.is_none() || now == Some("url"),
            "page-params" => only_adds_params(old, [before, now].map(Option::unwrap_or_default)),
            _ => false,
        };
        let has_order = |params: Option<&str>| {
            params.unwrap_or_default().split(' ').any(|it| it.starts_with("order:"))
        };
        let replaces_minus =
            name == "page-params" && !has_order(before) && has_order(now) && has_minus(old);
        let effect = if replaces_minus {
            ", so a reversible sort is no longer asked for as `-name`"
        } else {
            ""
        };
        let [before, now] = [before, now].map(|value| value.unwrap_or("the default"));
        let severity = if is_safe { Severity::Safe } else { Severity::Breaking };
        found.push(Difference::new(
            severity,
            name,
            format!("{what} changed from {before} to {now}{effect}"),
        ));
    }
}

/// Whether the style has only gained parameters that a list must opt in to. That of the order takes the place of
/// the spelling `-name`, which clients may know.
#[inline]
fn only_adds_params(old: &Snapshot, [before, now]: [&str; 2]) -> bool {
    let [before, now] = [before, now].map(|it| it.split_whitespace().collect::<BTreeSet<&str>>());
    let is_harmless = |param: &&str| match param.split(':').next() {
        Some("page" | "offset") => true,
        Some("order") => !has_minus(old),
        _ => false,
    };
    before.is_subset(&now) && now.difference(&before).all(is_harmless)
}

/// Whether the name of any sort begins with `-`.
#[inline]
fn has_minus(snapshot: &Snapshot) -> bool {
    let listed = snapshot.lists.values().map(ListPromise::sort_names);
    let all = listed.chain(snapshot.sorts.iter().map(|sorts| sorts.names.clone()));
    all.flatten().any(|name| name.starts_with('-'))
}

#[inline]
fn compare_lists(old: &Snapshot, new: &Snapshot, found: &mut Vec<Difference>) {
    let mut note = |severity: Severity, name: &str, what: &str| {
        found.push(Difference::new(severity, name, format!("the list `{name}` {what}")));
    };
    for (name, before) in &old.lists {
        match new.lists.get(name) {
            Some(now) => before.compare(now, &mut |severity, what| note(severity, name, &what)),
            None => note(Severity::Breaking, name, "is gone"),
        }
    }
    for (name, now) in new.lists.iter().filter(|(name, _)| !old.lists.contains_key(*name)) {
        note(Severity::Safe, name, &format!("is new: {now}"));
    }
    let listed = new.lists.values().map(|list| SortNames { label: None, names: list.sort_names() });
    sorts::compare(&old.sorts, &new.sorts, &listed.collect::<Vec<SortNames>>(), found);
}

#[inline]
fn compare_codes(old: &Snapshot, new: &Snapshot, catalog: &Catalog, found: &mut Vec<Difference>) {
    let mut added: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    for (code, now) in &new.codes {
        match old.codes.get(code) {
            Some(before) => compare_promises(code, before, now, found),
            None if new.retired.contains(code) => {}
            None => {
                found.push(Difference::of_code(
                    Severity::Safe,
                    code,
                    format_args!("is new: {now}"),
                ));
                added.entry(now.to_string()).or_default().push(code);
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
        let candidates = added.get(&Promise { also_builtin: false, ..before.clone() }.to_string());
        let what = match candidates.and_then(|candidates| likely_rename(code, candidates)) {
            Some(renamed) if builtins.contains(renamed) => format!(
                "{loss}, likely renamed to {renamed}: to keep it, call `.builtin_code(…, \"{code}\")` on the contract"
            ),
            Some(renamed) => format!(
                "{loss}, likely renamed to {renamed}: to keep it, write `code = \"{code}\"` on the variant"
            ),
            None => loss.to_owned(),
        };
        found.push(Difference::of_code(Severity::Breaking, code, what));
    }
    for code in new.retired.difference(&old.retired).filter(|code| !new.codes.contains_key(*code)) {
        found.push(Difference::of_code(Severity::Safe, code, "is retired"));
    }
}

#[inline]
fn compare_promises(code: &str, before: &Promise, now: &Promise, found: &mut Vec<Difference>) {
    let mut note =
        |severity: Severity, what: String| found.push(Difference::of_code(severity, code, what));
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
    carried::compare_params(&before.params, &now.params, &mut note);
    carried::compare_displaced(before, now, &mut note);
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
