//! Reads as much of the user's SELECT as it takes to make it a subquery safely.

use std::ops::Range;

use super::{
    aggregate::Aggregation,
    bounds,
    items::Items,
    overrides,
    placeholders::Numbers,
    scan::{self, Word, words},
    subquery,
};
use crate::page::{
    Dialect,
    request::{checked::Checked, spec::SortField},
};

const BIND: &str = "bind each value, as with `push_bind` or `bind`, outside any quotes";

/// The text of a user's SELECT.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Written<'a> {
    pub(super) text: &'a str,
    /// How many values it has bound. Where they have numbers, they are the first.
    pub(super) binds: usize,
    /// Whether it is a finished query, and no builder's. The user has then written its placeholders, its values cannot be
    /// bound again, and its columns can have [overrides].
    pub(super) is_finished: bool,
    /// See [`Driver::NUMBERS_PLACEHOLDERS`](super::Driver::NUMBERS_PLACEHOLDERS).
    pub(super) is_numbered_by_driver: bool,
}

/// A SELECT that is ready to be a subquery.
#[derive(Clone)]
pub(super) struct Select {
    pub(super) text: String,
    /// Its `FOR UPDATE` or the like, which goes after our `LIMIT` so that it locks only the page.
    pub(super) lock: String,
    /// Its names for the sort columns. Empty if they are the sort's.
    pub(super) sort_names: Vec<String>,
    pub(super) is_finished: bool,
    /// Whether it has a division or an `AVG`.
    pub(super) divides: bool,
    pub(super) aggregation: Aggregation,
    /// Whether each sort column is that of a table. It is asked only on MySQL, of a sort that places its NULLs.
    pub(super) sorts_by_stored: bool,
    /// Whether it [has a range](bounds) of a sort column.
    pub(super) has_bounds: bool,
    /// Whether it has bound a value.
    pub(super) has_values: bool,
    /// On SQLite, the place in the text of each placeholder that follows `=` outside a list of columns.
    compared: Vec<usize>,
    /// A `LIMIT`, `OFFSET` or `FETCH` of its own: that word, and the word with its count.
    limit: Option<(&'static str, String)>,
}

impl Select {
    pub(super) fn read(
        written: Written<'_>,
        dialect: Dialect,
        sort: &[SortField],
    ) -> Result<Self, String> {
        // Whether a backslash escapes a quote is a setting of the server, which is on by default in MySQL.
        Self::read_with(written, dialect, sort, dialect == Dialect::MySql).or_else(|why| {
            match dialect {
                Dialect::MySql if why.contains(BIND) => {
                    Self::read_with(written, dialect, sort, false).or(Err(why))
                }
                _ => Err(why),
            }
        })
    }

    fn read_with(
        written: Written<'_>,
        dialect: Dialect,
        sort: &[SortField],
        has_escapes: bool,
    ) -> Result<Self, String> {
        let Written { text, binds, is_finished, is_numbered_by_driver } = written;
        let tokens = words(text, dialect, has_escapes);
        subquery::check(text, &tokens, is_finished)?;
        let (lock, limit) = (lock(text, &tokens, dialect)?, limit(text, &tokens));
        let divides = tokens.iter().any(|(_, place)| {
            ["/", "avg"].iter().any(|word| text[place.clone()].eq_ignore_ascii_case(word))
        });
        let all_tokens = || scan::tokens(text, dialect, has_escapes);
        let aggregation = Aggregation::of(text, dialect, &tokens, all_tokens, sort);
        let (has_bounds, has_values) = (bounds::has_own(text, &tokens, sort), binds > 0);
        let (mut out, mut copied) = (String::with_capacity(text.len() + 8), 0);
        let (mut compared, mut numbers) =
            (Vec::new(), Numbers::new(dialect, is_numbered_by_driver));
        // The depth of the list of columns that a token is in. A column with no alias is named after its text.
        let (mut listing, mut before): (Option<usize>, &str) = (None, "");
        for (depth, place) in &tokens {
            let token = &text[place.clone()];
            let is_from =
                token.eq_ignore_ascii_case("from") && !before.eq_ignore_ascii_case("distinct");
            listing.take_if(|own| depth < own || depth == own && is_from);
            listing = listing.or(token.eq_ignore_ascii_case("select").then_some(*depth));
            before = token;
            let Some(number) = numbers.of(text, place.clone())? else { continue };
            if number > binds {
                return Err(format!(
                    "the SELECT has no value for its `{token}`, and would get one of the page's: {BIND}"
                ));
            }
            // With numbers, one value serves each copy of the SELECT.
            if dialect == Dialect::Sqlite && place.end <= lock {
                out.push_str(&text[copied..place.start]);
                let is_compared = listing.is_none() && out.trim_end().ends_with('=');
                compared.extend(is_compared.then_some(out.len()));
                out.extend(["?", &number.to_string()]);
                copied = place.end;
            }
        }
        if dialect != Dialect::Postgres
            && binds > if is_finished { numbers.highest } else { numbers.bare }
        {
            return Err(format!("the SELECT has a value with no placeholder: {BIND}"));
        }
        // The line breaks end a trailing `--` comment.
        let moved = if lock < text.len() { format!(" {}\n", &text[lock..]) } else { String::new() };
        let sorts_by_stored = dialect == Dialect::MySql
            && sort.first().is_some_and(|first| first.nulls_last.is_some())
            && {
                let tokens = all_tokens();
                let items = Items::read(text, &tokens, false);
                sort.iter().all(|field| items.is_stored(field.column))
            };
        let sort_names =
            if is_finished { overrides::sort_names(text, &all_tokens(), sort) } else { Vec::new() };
        let text = out + &text[copied..lock] + "\n";
        Ok(Self {
            text,
            lock: moved,
            sort_names,
            is_finished,
            divides,
            aggregation,
            sorts_by_stored,
            has_bounds,
            has_values,
            compared,
            limit,
        })
    }

    /// Whether SQLite would [look at a value](super::recompile) of it.
    pub(super) fn shows_values(&self) -> bool {
        !self.compared.is_empty()
    }

    pub(super) fn hide_values(&mut self) {
        let (mut text, mut copied) = (String::with_capacity(self.text.len() + 8), 0);
        for at in self.compared.drain(..) {
            text.extend([&self.text[copied..at], "+"]);
            copied = at;
        }
        self.text = text + &self.text[copied..];
    }

    /// Leaves its values as they are, for a data layer that writes the text itself.
    pub(super) fn with_fixed_text(self) -> Self {
        Self { compared: Vec::new(), ..self }
    }

    /// Whether it suits this request. Fails with a cause.
    pub(super) fn check<Key>(&self, checked: &Checked<Key>) -> Result<(), String> {
        if checked.skipped() > 0 && !self.lock.is_empty() {
            return Err(format!(
                "`{}` would lock all the rows that a numbered page skips: fetch without it, and then lock the \
                 page's rows by their ids, or remove `max_offset`",
                self.lock.trim()
            ));
        }
        // A list of the top 50 can be meant, so a limit that is left in the SELECT is no error.
        if let Some((word, clause)) = &self.limit {
            checked.warn_once((word, 0), &format_args!(
                "the SELECT has its own `{clause}`, so the list has only the rows which that leaves. Each \
                 page adds its own order and limit, so remove it. If it is meant, put it in a subquery, \
                 as in `SELECT * FROM (… {clause}) AS top`"
            ));
        }
        Ok(())
    }
}

/// A clause that limits the whole SELECT, and not a subquery or one part of a `UNION`.
fn limit(text: &str, tokens: &[Word]) -> Option<(&'static str, String)> {
    // The whole SELECT can be in parentheses.
    let outermost = tokens.iter().map(|(depth, _)| *depth).min()?;
    let clause = |at: usize| {
        let [(_, before), (depth, place), (next_depth, next)] = tokens.get(at..at + 3)? else {
            return None;
        };
        let is = |place: &Range<usize>, word: &str| text[place.clone()].eq_ignore_ascii_case(word);
        let word = ["LIMIT", "OFFSET", "FETCH"].into_iter().find(|word| is(place, word))?;
        // A column can have such a name too, but no count follows it.
        let between = text[place.end..next.start].trim();
        let has_count = match word {
            "FETCH" => is(next, "first") || is(next, "next"),
            _ => {
                next_depth > depth
                    || text[next.clone()]
                        .starts_with(|it: char| it.is_ascii_digit() || "$?".contains(it))
            }
        };
        let is_clause = *depth == outermost
            && has_count
            && (between.is_empty()
                || ["(", "--", "/*"].iter().any(|start| between.starts_with(start)))
            && !is(before, "as")
            && !(word == "OFFSET" && is(next, "0"));
        let count = if next_depth > depth { "(…)" } else { &text[next.clone()] };
        is_clause.then(|| (word, format!("{word} {count}")))
    };
    (0..tokens.len()).find_map(clause)
}

/// Where a locking clause that must move begins, or else the end of the text. In a subquery it would
/// lock the whole rest of the list.
fn lock(text: &str, tokens: &[Word], dialect: Dialect) -> Result<usize, String> {
    let begins = |(_, place): &Word| {
        ["for", "lock"].iter().any(|word| text[place.clone()].eq_ignore_ascii_case(word))
    };
    if !tokens.iter().any(begins) {
        return Ok(text.len());
    }
    let outer: Vec<&Range<usize>> =
        tokens.iter().filter(|(depth, _)| *depth == 0).map(|(_, it)| it).collect();
    let is = |at: usize, words: &[&str]| {
        outer.get(at).is_some_and(|it| {
            words.iter().any(|word| text[(*it).clone()].eq_ignore_ascii_case(word))
        })
    };
    let is_lock = |at: &usize| {
        is(*at, &["for"]) && is(at + 1, &["update", "share", "no", "key"])
            || is(*at, &["lock"]) && is(at + 1, &["in"]) && is(at + 2, &["share"])
    };
    let is_limited = (0..outer.len()).any(|at| is(at, &["limit"]));
    let Some(start) = (0..outer.len()).find(is_lock).filter(|_| !is_limited) else {
        return Ok(text.len());
    };
    // MariaDB locks nothing through a subquery that it does not merge, and `OF` names what is inside.
    if dialect != Dialect::Postgres || (start..outer.len()).any(|at| is(at, &["of"])) {
        return Err(locks_the_rest(&text[outer[start].start..]));
    }
    Ok(outer[start].start)
}

pub(super) fn locks_the_rest(clause: &str) -> String {
    let clause = clause.trim();
    format!(
        "`{clause}` would lock the rest of the list, not the page: fetch without it, and then lock the page's rows by their ids"
    )
}
