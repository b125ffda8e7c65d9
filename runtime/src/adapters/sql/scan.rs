//! Finds the words of a SELECT, by each dialect's quotes and comments.

use std::ops::Range;

use crate::page::Dialect;

/// How many parentheses are around it, and where it is.
pub(super) type Word = (usize, Range<usize>);

/// The words, placeholders and signs that are outside quotes and comments.
pub(super) fn words(text: &str, dialect: Dialect, has_escapes: bool) -> Vec<Word> {
    scan(text, dialect, has_escapes, false)
}

/// All but spaces and comments. Quoted text is one token, and a parenthesis is outside itself.
pub(super) fn tokens(text: &str, dialect: Dialect, has_escapes: bool) -> Vec<Word> {
    scan(text, dialect, has_escapes, true)
}

fn scan(text: &str, dialect: Dialect, has_escapes: bool, wants_all: bool) -> Vec<Word> {
    let (bytes, is_postgres, is_mysql) =
        (text.as_bytes(), dialect == Dialect::Postgres, dialect == Dialect::MySql);
    let is_word = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || byte >= 0x80;
    let run = |from: usize, is_in: &dyn Fn(u8) -> bool| {
        from + bytes[from..].iter().take_while(|it| is_in(**it)).count()
    };
    let past = |from: usize, end: &str| {
        text[from..].find(end).map_or(text.len(), |at| from + at + end.len())
    };
    let (mut tokens, mut at, mut depth) = (Vec::with_capacity(text.len() / 4), 0, 0_usize);
    while at < bytes.len() {
        let (end, is_token) = match &bytes[at..] {
            [b'-', b'-', next, ..] if !is_mysql || next.is_ascii_whitespace() => {
                (past(at, "\n"), false)
            }
            [b'#', ..] if is_mysql => (past(at, "\n"), false),
            [b'/', b'*', ..] if is_postgres => (past_nested_comment(bytes, at), false),
            [b'/', b'*', ..] => (past(at + 2, "*/"), false),
            [b'e' | b'E', b'\'', ..] if is_postgres => (past_quote(bytes, at + 1, true), wants_all),
            [b'\'' | b'"', ..] => (past_quote(bytes, at, has_escapes), wants_all),
            [b'`', ..] if !is_postgres => (past_quote(bytes, at, false), wants_all),
            [b'[', ..] if dialect == Dialect::Sqlite => (past(at, "]"), wants_all),
            [b'$', b'0'..=b'9', ..] | [b'?', ..] => (run(at + 1, &|it| it.is_ascii_digit()), true),
            [b'$', ..] if is_postgres && bytes.get(run(at + 1, &is_word)) == Some(&b'$') => {
                let tag = &text[at..=run(at + 1, &is_word)];
                (past(at + tag.len(), tag), wants_all)
            }
            [byte, ..] if is_word(*byte) => (run(at, &|it| is_word(it) || it == b'$'), true),
            [b')', ..] => {
                depth = depth.saturating_sub(1);
                (at + 1, wants_all)
            }
            [b';' | b',' | b'/', ..] => (at + 1, true),
            rest => (at + 1, wants_all && !rest[0].is_ascii_whitespace()),
        };
        if is_token {
            tokens.push((depth, at..end));
        }
        depth += usize::from(bytes[at] == b'(');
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
