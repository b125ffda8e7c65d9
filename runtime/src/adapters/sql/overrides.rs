//! The column overrides of sqlx's query macros, such as `AS "id!"` and `AS "due: NaiveDate"`.
//!
//! To the database, all of that text is the column's name. So a page must sort by it, though the sort says `id`.
//! A wrong answer here names a column that the SELECT lacks, which the database refuses.

use super::{items::Items, scan::Word};
use crate::page::request::spec::SortField;

/// A name without its override.
pub(super) fn bare(name: &str) -> &str {
    let end = name.find(|letter: char| !letter.is_alphanumeric() && letter != '_');
    match end.map(|end| name.split_at(end)) {
        Some((own, rest)) if !own.is_empty() && rest.starts_with(['!', '?', ':']) => own,
        _ => name,
    }
}

/// What the SELECT calls each sort column.
pub(super) fn sort_names(text: &str, tokens: &[Word], sort: &[SortField]) -> Vec<String> {
    let select = Items::read(text, tokens, false);
    let names = |is_outermost: bool| -> Vec<&str> {
        let items = select.iter().filter(|item| select.is_outermost(item) == is_outermost);
        items.map(|item| select.last_name(item)).collect()
    };
    let own = names(true);
    // A `*` passes on the names of a subquery.
    let inner = if own.contains(&"*") { names(false) } else { Vec::new() };
    let name = |field: &SortField| {
        // The first part of a `UNION` names its columns.
        let first_own = own.iter().find(|name| bare(name) == field.column);
        let is_overridden = |name: &&&str| **name != field.column && bare(name) == field.column;
        first_own.or(inner.iter().find(is_overridden)).copied().unwrap_or(field.column).to_owned()
    };
    sort.iter().map(name).collect()
}
