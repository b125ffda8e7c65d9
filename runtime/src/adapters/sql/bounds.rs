//! A filter on a sort column, such as `created_at > $1`, competes with the page's position for the place at which
//! the database enters the index. If the filter wins, a deep page passes all rows before it.
//!
//! The filter is found by the column's name. A wrong answer only chooses another statement with the same rows.

use super::scan::Word;
use crate::page::{
    request::spec::SortField,
    source::keyset::Piece::{self, Beyond, Sql},
};

const QUOTES: [char; 4] = ['"', '`', '[', ']'];

/// Whether the SELECT has `<`, `>` or `BETWEEN` beside the name of a sort column.
pub(super) fn has_own(text: &str, words: &[Word], sort: &[SortField]) -> bool {
    let is_between = |(_, place): &Word| text[place.clone()].eq_ignore_ascii_case("between");
    if !text.contains('<') && !text.contains('>') && !words.iter().any(is_between) {
        return false;
    }
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let is_around = |letter: char| letter.is_whitespace() || QUOTES.contains(&letter);
    let is_compared = |(at, name): (usize, &str)| {
        let (before, after) = (&text[..at], &text[at + name.len()..]);
        if before.ends_with(is_word) || after.starts_with(is_word) {
            return false;
        }
        let after = after.trim_start_matches(|letter: char| is_around(letter) || letter == ')');
        let before = before.trim_end_matches(QUOTES);
        let before = before
            .strip_suffix('.')
            .map_or(before, |table| table.trim_end_matches(QUOTES).trim_end_matches(is_word));
        let before = before.trim_end_matches(|letter: char| is_around(letter) || letter == '(');
        after.starts_with(['<', '>']) && !after.starts_with("<>")
            || after.get(..7).is_some_and(|word| word.eq_ignore_ascii_case("between"))
            || before.trim_end_matches('=').ends_with(['<', '>']) && !before.ends_with("<>")
    };
    sort.iter().any(|field| text.match_indices(field.column).any(is_compared))
}

/// Tells SQLite that the position leaves fewer rows than the filter does. It expects one bound to leave a quarter
/// of the rows, and a second a sixteenth of those.
pub(super) fn prefer_on_sqlite(branch: &mut Vec<Piece>) {
    if let [.., _name, _sign, Beyond(_)] = branch[..] {
        branch.insert(branch.len() - 3, Sql("likelihood("));
        branch.push(Sql(", 0.05)"));
    }
}
