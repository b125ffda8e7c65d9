//! Which of the SELECT's values each of its placeholders stands for.

use std::{collections::HashMap, fmt::Display, ops::Range};

use crate::page::Dialect;

/// Numbers the placeholders of one text, which it must be given in their order.
pub(super) struct Numbers<'a> {
    dialect: Dialect,
    /// Whether they get the numbers that SQLite gives them, and not those that a driver reads from them.
    follows_sqlite: bool,
    /// The number of each such as `$2`, which to SQLite is a name.
    named: HashMap<&'a str, usize>,
    /// How many are a bare `?`.
    pub(super) bare: usize,
    pub(super) highest: usize,
}

impl<'a> Numbers<'a> {
    pub(super) fn new(dialect: Dialect, is_numbered_by_driver: bool) -> Self {
        let follows_sqlite = dialect == Dialect::Sqlite && !is_numbered_by_driver;
        Self { dialect, follows_sqlite, named: HashMap::new(), bare: 0, highest: 0 }
    }

    /// The number, from 1, of the word at this place, if that is a placeholder. Fails with a cause.
    pub(super) fn of(
        &mut self,
        text: &'a str,
        place: Range<usize>,
    ) -> Result<Option<usize>, String> {
        let (word, next) = (&text[place.clone()], self.highest.saturating_add(1));
        let number = match (self.dialect, word.split_at_checked(1)) {
            (Dialect::Sqlite | Dialect::MySql, Some(("?", ""))) => {
                self.bare += 1;
                if self.follows_sqlite { next } else { self.bare }
            }
            // The scanner ends such a word at its last digit, and SQLite does not.
            (Dialect::Sqlite, Some(("$", _))) if text[place.end..].starts_with(is_in_name) => {
                let rest = text[place.end..].split(|letter| !is_in_name(letter)).next();
                return Err(has_name(word, rest.unwrap_or_default()));
            }
            (_, Some(("$", _))) if self.follows_sqlite => *self.named.entry(word).or_insert(next),
            (Dialect::Sqlite, Some(("?" | "$", digits)))
            | (Dialect::Postgres, Some(("$", digits))) => digits.parse().unwrap_or(usize::MAX),
            (Dialect::Sqlite, _) => return refuse_name(&text[..place.start], word).map(|()| None),
            _ => return Ok(None),
        };
        self.highest = self.highest.max(number);
        Ok(Some(number))
    }
}

/// An adapter binds by position, and SQLite would give a parameter such as `:owner` the number of another value.
fn refuse_name(before: &str, word: &str) -> Result<(), String> {
    match before.chars().next_back() {
        Some(mark @ (':' | '@' | '$')) if word.starts_with(is_in_name) => Err(has_name(mark, word)),
        _ => Ok(()),
    }
}

fn is_in_name(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_' || !letter.is_ascii()
}

/// The cause for a parameter whose name has these two pieces.
fn has_name(start: impl Display, rest: &str) -> String {
    format!(
        "the SELECT's `{start}{rest}` has a name, and would get one of the page's values: write `?` or `?1`"
    )
}
