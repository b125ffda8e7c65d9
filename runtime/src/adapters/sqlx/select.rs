//! Reads as much of the user's SELECT as it takes to make it a subquery safely.

use std::ops::Range;

use crate::Dialect;

const BIND: &str = "bind each value with `push_bind`, outside any quotes";

/// A SELECT that is ready to be a subquery.
#[derive(Clone)]
pub(super) struct Select {
    pub(super) text: String,
    /// Its `FOR UPDATE` or the like, which goes after our `LIMIT` so that it locks only the page.
    pub(super) lock: String,
}

impl Select {
    /// `binds` is how many values it has bound. Where they have numbers, they are the first.
    pub(super) fn read(text: &str, binds: usize, dialect: Dialect) -> Result<Self, String> {
        // Whether a backslash escapes a quote is a setting of the server, which is on by default in MySQL.
        Self::read_with(text, binds, dialect, dialect == Dialect::MySql).or_else(
            |why| match dialect {
                Dialect::MySql if why.contains(BIND) => {
                    Self::read_with(text, binds, dialect, false).or(Err(why))
                }
                _ => Err(why),
            },
        )
    }

    fn read_with(
        text: &str,
        binds: usize,
        dialect: Dialect,
        has_escapes: bool,
    ) -> Result<Self, String> {
        let tokens = tokens(text, dialect, has_escapes);
        if tokens.last().is_some_and(|(_, last)| &text[last.clone()] == ";") {
            return Err("remove the semicolon: the SELECT becomes a subquery".to_owned());
        }
        let lock = lock(text, &tokens, dialect)?;
        let (mut out, mut copied, mut unnumbered) = (String::new(), 0, 0);
        for (_, place) in &tokens {
            let token = &text[place.clone()];
            let number = match (dialect, token.split_at_checked(1)) {
                (Dialect::Sqlite | Dialect::MySql, Some(("?", ""))) => {
                    unnumbered += 1;
                    unnumbered
                }
                (Dialect::Sqlite, Some(("?" | "$", digits)))
                | (Dialect::Postgres, Some(("$", digits))) => digits.parse().unwrap_or(usize::MAX),
                _ => continue,
            };
            if number > binds {
                return Err(format!(
                    "the SELECT has no value for its `{token}`, and would get one of the page's: {BIND}"
                ));
            }
            // With numbers, one value serves each copy of the SELECT.
            if dialect == Dialect::Sqlite && place.end <= lock {
                out.extend([&text[copied..place.start], "?", &number.to_string()]);
                copied = place.end;
            }
        }
        if dialect != Dialect::Postgres && unnumbered < binds {
            return Err(format!("the SELECT has a value with no placeholder: {BIND}"));
        }
        // The line breaks end a trailing `--` comment.
        let moved = if lock < text.len() { format!(" {}\n", &text[lock..]) } else { String::new() };
        Ok(Self { text: out + &text[copied..lock] + "\n", lock: moved })
    }
}

/// Where a locking clause that must move begins, or else the end of the text. In a subquery it would
/// lock the whole rest of the list.
fn lock(text: &str, tokens: &[Token], dialect: Dialect) -> Result<usize, String> {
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
        return Err(format!(
            "`{}` would lock the rest of the list, not the page: fetch without it, and then lock the \
             page's rows by their ids",
            text[outer[start].start..].trim_end(),
        ));
    }
    Ok(outer[start].start)
}

/// How many parentheses are around it, and where it is.
type Token = (usize, Range<usize>);

/// The words, placeholders and signs that are outside quotes and comments.
fn tokens(text: &str, dialect: Dialect, has_escapes: bool) -> Vec<Token> {
    let (bytes, is_postgres, is_mysql) =
        (text.as_bytes(), dialect == Dialect::Postgres, dialect == Dialect::MySql);
    let is_word = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || byte >= 0x80;
    let run = |from: usize, is_in: &dyn Fn(u8) -> bool| {
        from + bytes[from..].iter().take_while(|it| is_in(**it)).count()
    };
    let past = |from: usize, end: &str| {
        text[from..].find(end).map_or(text.len(), |at| from + at + end.len())
    };
    let (mut tokens, mut at, mut depth) = (Vec::new(), 0, 0_usize);
    while at < bytes.len() {
        let (end, is_token) = match &bytes[at..] {
            [b'-', b'-', next, ..] if !is_mysql || next.is_ascii_whitespace() => {
                (past(at, "\n"), false)
            }
            [b'#', ..] if is_mysql => (past(at, "\n"), false),
            [b'/', b'*', ..] if is_postgres => (past_nested_comment(bytes, at), false),
            [b'/', b'*', ..] => (past(at + 2, "*/"), false),
            [b'e' | b'E', b'\'', ..] if is_postgres => (past_quote(bytes, at + 1, true), false),
            [b'\'' | b'"', ..] => (past_quote(bytes, at, has_escapes), false),
            [b'`', ..] if !is_postgres => (past_quote(bytes, at, false), false),
            [b'[', ..] if dialect == Dialect::Sqlite => (past(at, "]"), false),
            [b'$', b'0'..=b'9', ..] | [b'?', ..] => (run(at + 1, &|it| it.is_ascii_digit()), true),
            [b'$', ..] if is_postgres && bytes.get(run(at + 1, &is_word)) == Some(&b'$') => {
                let tag = &text[at..=run(at + 1, &is_word)];
                (past(at + tag.len(), tag), false)
            }
            [byte, ..] if is_word(*byte) => (run(at, &|it| is_word(it) || it == b'$'), true),
            [b'(', ..] => {
                depth += 1;
                (at + 1, false)
            }
            [b')', ..] => {
                depth = depth.saturating_sub(1);
                (at + 1, false)
            }
            rest => (at + 1, rest[0] == b';'),
        };
        if is_token {
            tokens.push((depth, at..end));
        }
        at = end;
    }
    tokens
}

/// A doubled quote stays inside.
fn past_quote(bytes: &[u8], start: usize, has_escapes: bool) -> usize {
    let mut at = start + 1;
    while let Some(&byte) = bytes.get(at) {
        let is_quote = byte == bytes[start];
        if is_quote && bytes.get(at + 1) != Some(&byte) {
            return at + 1;
        }
        at += 1 + usize::from(is_quote || has_escapes && byte == b'\\');
    }
    bytes.len()
}

fn past_nested_comment(bytes: &[u8], mut at: usize) -> usize {
    let mut depth: usize = 0;
    while at < bytes.len() {
        match bytes[at..] {
            [b'/', b'*', ..] => (depth, at) = (depth + 1, at + 2),
            [b'*', b'/', ..] if depth == 1 => return at + 2,
            [b'*', b'/', ..] => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    bytes.len()
}
