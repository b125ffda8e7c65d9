//! Says why a text cannot be a subquery. The database would refuse it too, but with only a syntax error.

use super::scan::Word;

/// The first words of statements that change data, and can return rows.
const WRITES: [&str; 3] = ["insert", "update", "delete"];
/// These are such words only at the very start.
const OTHER_WRITES: [&str; 3] = ["replace", "merge", "call"];

/// Fails with a cause. `is_finished` says whether the text is that of a finished query.
pub(super) fn check(text: &str, words: &[Word], is_finished: bool) -> Result<(), String> {
    let word = |at: usize| &text[words[at].1.clone()];
    let is = |at: usize, all: &[&str]| all.iter().any(|it| word(at).eq_ignore_ascii_case(it));
    // A server's settings can make a string of what looks like a semicolon in the middle. A closure may rely on that.
    let first = if is_finished { 0 } else { words.len().saturating_sub(1) };
    if (first..words.len()).any(|at| word(at) == ";") {
        return Err("remove the semicolon: the SELECT becomes a subquery".to_owned());
    }
    // A statement can also be in a `WITH`, or follow one.
    let writes = |at: &usize| match at.checked_sub(1).map(|before| (words[before].0, words[*at].0))
    {
        None => is(0, &WRITES) || is(0, &OTHER_WRITES),
        Some((1.., 0)) => is(0, &["with"]) && is(*at, &WRITES),
        Some((0, 1)) => is(at - 1, &["as", "materialized"]) && is(*at, &WRITES),
        Some(_) => false,
    };
    let mut head = (0..words.len()).take_while(|at| words[*at].0 > 0 || !is(*at, &["select"]));
    match head.find(writes).map(word) {
        Some(write) => Err(format!(
            "`{write}` cannot be a subquery, and each page would run it again: give a SELECT"
        )),
        None => Ok(()),
    }
}
