//! Tells apart the columns of a SELECT that cannot name them. Each table of a join has its `id`.

use super::scan::words;
use crate::page::{Dialect, request::spec::SortField};

/// How many bare `?` a text has.
pub(super) fn count_placeholders(text: &str, dialect: Dialect) -> usize {
    words(text, dialect, false).into_iter().filter(|(_, place)| &text[place.clone()] == "?").count()
}

/// A name for each column, if a sort column has a table's name before it or is there twice. Of those
/// with one name, the first keeps it.
pub(super) fn names(text: &str, dialect: Dialect, sort: &[SortField]) -> Option<String> {
    let columns: Vec<(String, String)> =
        items(text, dialect).into_iter().map(|item| named(item).unwrap_or_default()).collect();
    let is_sorted = |name: &str| sort.iter().any(|field| field.column == name);
    let mut names: Vec<String> = Vec::new();
    let mut is_needed = false;
    for (at, (whole, bare)) in columns.iter().enumerate() {
        let name = if is_sorted(whole) { whole } else { bare };
        let is_taken = names.contains(name);
        is_needed |= is_sorted(whole) || is_taken && is_sorted(name);
        names.push(if is_taken || name.is_empty() {
            format!("api_envelope_{at}")
        } else {
            name.clone()
        });
    }
    is_needed
        .then(|| names.iter().map(|name| dialect.quote(name)).collect::<Vec<String>>().join(", "))
}

/// What stands between the commas before `FROM`.
fn items(text: &str, dialect: Dialect) -> Vec<&str> {
    let (mut items, mut start): (Vec<&str>, usize) = (Vec::new(), 0);
    for (_, place) in words(text, dialect, false).into_iter().filter(|(depth, _)| *depth == 0) {
        let word = &text[place.clone()];
        if word == "," || word == "FROM" {
            items.push(text[start..place.start].trim_end());
            start = place.end;
        }
        if word == "FROM" {
            break;
        }
    }
    items
}

/// `table.column` and `column`, of an item that ends in them, each in quotes.
fn named(item: &str) -> Option<(String, String)> {
    let mark = item.chars().next_back().filter(|mark| ['"', '`'].contains(mark))?;
    match item.rsplit(mark).take(4).collect::<Vec<&str>>()[..] {
        [_, column, ".", table] => Some((format!("{table}.{column}"), column.to_owned())),
        [_, column, ..] => Some((String::new(), column.to_owned())),
        _ => None,
    }
}
