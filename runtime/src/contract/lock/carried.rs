//! Compares what one code carries. A change is safe if a client that could read every old error of the
//! code can read every new one, and finds in it all that it could count on.

use std::collections::BTreeMap;

use super::diff::Severity::{self, Breaking, Safe};
use crate::error::shape::{Members, Scalar, Shape};

pub(super) type Note<'a> = &'a mut dyn FnMut(Severity, String);

/// `path` leads to the members, and is empty or ends in a dot.
#[inline]
pub(super) fn compare_members(path: &str, before: &Members, now: &Members, note: Note<'_>) {
    for (name, old) in &before.named {
        let what = format!("the detail `{path}{name}`");
        compare_presence(
            &what,
            old.is_optional,
            now.named.get(name).map(|new| new.is_optional),
            note,
        );
        if let Some(new) = now.named.get(name) {
            compare_shapes(&format!("{path}{name}"), &old.shape, &new.shape, note);
        }
    }
    let added = || now.named.iter().filter(|(name, _)| !before.named.contains_key(*name));
    added().for_each(|(name, _)| note(Safe, format!("has a new detail `{path}{name}`")));
    match (before.is_open, now.is_open) {
        (false, true) => note(Safe, format!("has a new detail `{path}*`")),
        // Its type may only have gained a `Deserialize`, by which its members are known.
        (true, false) if added().any(|(_, member)| !member.shape.is_any()) => {
            note(Safe, format!("now has known members for `{path}*`"));
        }
        (true, false) => note(Breaking, format!("lost the detail `{path}*`")),
        _ => {}
    }
}

#[inline]
pub(super) fn compare_parts(
    before: &BTreeMap<String, bool>,
    now: &BTreeMap<String, bool>,
    note: Note<'_>,
) {
    let what = |part: &str| {
        part.strip_prefix("header.")
            .map_or(format!("its {part}"), |name| format!("the header `{name}`"))
    };
    for (part, was_optional) in before {
        compare_presence(&what(part), *was_optional, now.get(part).copied(), note);
    }
    now.keys()
        .filter(|part| !before.contains_key(*part))
        .for_each(|part| note(Safe, format!("gained {}", what(part))));
}

#[inline]
fn compare_presence(what: &str, was_optional: bool, is_optional: Option<bool>, note: Note<'_>) {
    match (was_optional, is_optional) {
        (_, None) => note(Breaking, format!("lost {what}")),
        (false, Some(true)) => note(Breaking, format!("always had {what}, and now can lack it")),
        (true, Some(false)) => note(Safe, format!("now always has {what}")),
        _ => {}
    }
}

#[inline]
fn compare_shapes(path: &str, before: &Shape, now: &Shape, note: Note<'_>) {
    let kinds =
        |shape: &Shape| (shape.scalars.clone(), shape.items.is_some(), shape.object.is_some());
    if kinds(before) != kinds(now) {
        let was_read = |kind: &Scalar| {
            before.scalars.contains(kind)
                || *kind == Scalar::Integer && before.scalars.contains(&Scalar::Number)
        };
        let is_narrower = !now.is_any()
            && now.scalars.iter().all(was_read)
            && (now.items.is_none() || before.items.is_some())
            && (now.object.is_none() || before.object.is_some());
        let advice =
            if now.is_any() { ": a type is known if it is also `Deserialize`" } else { "" };
        let severity = if before.is_any() || is_narrower { Safe } else { Breaking };
        note(severity, format!("changed the detail `{path}` from {before} to {now}{advice}"));
    }
    if let (Some(before), Some(now)) = (&before.items, &now.items) {
        compare_shapes(&format!("{path}[]"), before, now, note);
    }
    if let (Some(before), Some(now)) = (&before.object, &now.object) {
        compare_members(&format!("{path}."), before, now, note);
    }
}
