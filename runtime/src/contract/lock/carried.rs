//! Compares what one code carries. A change is safe if a client that could read every old error of the
//! code can read every new one, and finds in it all that it could count on.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    difference::{
        Note,
        Severity::{Breaking, Safe},
    },
    promise::Promise,
};
use crate::error::{
    shape::{Members, Scalar, Shape},
    typing::ANY_PARAM,
};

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
        (true, false)
            if before.others.is_none() && added().any(|(_, member)| !member.shape.is_any()) =>
        {
            note(Safe, format!("now has known members for `{path}*`"));
        }
        (true, false) => note(Breaking, format!("lost the detail `{path}*`")),
        (true, true) => {
            let [before, now] =
                [before, now].map(|it| it.others.as_deref().cloned().unwrap_or_default());
            compare_shapes(&format!("{path}*"), &before, &now, note);
        }
        (false, false) => {}
    }
}

/// A code that has no param at all is reported among its parts.
#[inline]
pub(super) fn compare_params(before: &BTreeSet<String>, now: &BTreeSet<String>, note: Note<'_>) {
    if before == now || before.is_empty() || now.is_empty() {
        return;
    }
    let is_kept = before.iter().all(|text| text == ANY_PARAM || now.contains(text));
    let [before, now] = [before, now].map(|texts| {
        let shown = |text: &String| match text == ANY_PARAM {
            true => "the value of a field".to_owned(),
            false => format!("`{text}`"),
        };
        texts.iter().map(shown).collect::<Vec<String>>().join(" or ")
    });
    note(
        if is_kept { Safe } else { Breaking },
        format!("changed its param from {before} to {now}"),
    );
}

/// A detail that the envelope's own member displaces is sent with `_` after its name.
#[inline]
pub(super) fn compare_displaced(before: &Promise, now: &Promise, note: Note<'_>) {
    for name in before.displaced.symmetric_difference(&now.displaced) {
        if [before, now].iter().all(|promise| promise.details.named.contains_key(name)) {
            let [from, to] = if now.displaced.contains(name) { ["", "_"] } else { ["_", ""] };
            let cause = "a param or a hint takes that name where the error has one";
            note(Breaking, format!("moved the detail `{name}{from}` to `{name}{to}`: {cause}"));
        }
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
        // These are the variants of an enum that have data, or the members of a struct.
        let lost_members = now.object.is_none()
            && before.object.as_ref().is_some_and(|members| !members.named.is_empty());
        let advice = match now.is_any() {
            true => ", so its type is no longer known",
            false => "",
        };
        let severity =
            if before.is_any() || is_narrower && !lost_members { Safe } else { Breaking };
        note(severity, format!("changed the detail `{path}` from {before} to {now}{advice}"));
    }
    compare_values(path, before, now, note);
    compare_items(path, before, now, note);
    if let (Some(before), Some(now)) = (&before.object, &now.object) {
        compare_members(&format!("{path}."), before, now, note);
    }
}

/// A client can count on each place of a tuple.
#[inline]
fn compare_items(path: &str, before: &Shape, now: &Shape, note: Note<'_>) {
    let (Some(old_items), Some(new_items)) = (&before.items, &now.items) else { return };
    let [old_len, new_len] = [before, now].map(|shape| shape.places.as_ref().map_or(0, Vec::len));
    if old_len != new_len {
        let severity = if new_len < old_len { Breaking } else { Safe };
        note(severity, format!("changed the detail `{path}` from {before} to {now}"));
    }
    let Some(places) = &before.places else {
        return compare_shapes(&format!("{path}[]"), old_items, new_items, note);
    };
    for (at, (old, new)) in places.iter().zip(now.places.iter().flatten()).enumerate() {
        compare_shapes(&format!("{path}[{at}]"), old, new, note);
    }
}

/// The values of an enum are judged as codes are: a new one is safe, and one that is gone is not.
#[inline]
fn compare_values(path: &str, before: &Shape, now: &Shape, note: Note<'_>) {
    if before.is_any() || now.is_any() || !before.scalars.contains(&Scalar::String) {
        return;
    }
    if before.has_free_text() || now.has_free_text() {
        if before.values != now.values {
            let severity = if now.has_free_text() { Breaking } else { Safe };
            note(severity, format!("changed the detail `{path}` from {before} to {now}"));
        }
        return;
    }
    for value in before.values.difference(&now.values) {
        let remedy = format!("to keep it, write `#[serde(rename = {value:?})]` on the variant");
        note(Breaking, format!("lost the value {value:?} of the detail `{path}`: {remedy}"));
    }
    for value in now.values.difference(&before.values) {
        note(Safe, format!("has a new value {value:?} of the detail `{path}`"));
    }
}
