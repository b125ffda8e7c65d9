//! The Errors page of an API.

use std::fmt::{self, Write};

use http::{HeaderName, header::RETRY_AFTER};

use super::{narrow, one_line};
use crate::{
    contract::Contract,
    envelope::{
        ErrorSlot, Style,
        headers::{ERROR_CODE, REQUEST_ID, RETRY_CLASS, SHOULD_RETRY},
    },
    error::{
        Builtin, CodeEntry,
        shape::{Member, Members, Shape},
        status,
    },
    template::{Describe, Node},
    text::unescaped,
};

const RETRYING: &str = "\
## Retrying

| Class | What to do |
|---|---|
| transient | Send the request again, with backoff, and never before `retry-after`. |
| conditional | Read the current state first, and adjust the request to it. |
| permanent | Do not send the request again. |
";

const HEADERS: [(HeaderName, &str); 4] = [
    (REQUEST_ID, "The id of the request, on every response. Quote it when you report a problem."),
    (SHOULD_RETRY, "`true` if the error is transient, else `false`."),
    (RETRY_CLASS, "The class, where the status and `x-should-retry` would suggest another."),
    (RETRY_AFTER, "How many seconds to wait, where that is known."),
];

impl Contract {
    /// The Errors page that an API would publish: the envelope, every code with its status and
    /// meaning, and when to retry. Doc comments are escaped, so they stay text.
    ///
    /// ```
    /// let page = api_envelope::Contract::default().markdown();
    /// assert!(page.contains("| `RATE_LIMITED` | 429 Too Many Requests | transient |"));
    /// ```
    #[inline]
    pub fn markdown(&self) -> String {
        let mut page = String::new();
        // Writing to a string cannot fail.
        let _ = self.write_markdown(&mut page);
        page
    }

    #[inline]
    fn write_markdown(&self, out: &mut String) -> fmt::Result {
        let (style, catalog) = (self.0.style, self.catalog());
        let content_type = style.content_type();
        writeln!(
            out,
            "# Errors\n\nEvery error is `{}` of this shape:\n",
            content_type.as_bytes().escape_ascii()
        )?;
        writeln!(out, "```json\n{}\n```\n", self.example(&self.builtin_entry(Builtin::NotFound)))?;
        if !matches!(style, Style::Custom(_)) {
            writeln!(out, "| Member | Meaning |\n|---|---|")?;
            members(style.body(), "", out)?;
            if style.body().is_open() {
                writeln!(out, "| Others | {} |", ErrorSlot::Details.meaning())?;
            }
            let is_in_header = style.code_in_header() && self.0.headers.sent(ERROR_CODE).is_some();
            writeln!(
                out,
                "{}",
                if is_in_header { "\nThe code is in the header `x-error-code`.\n" } else { "" }
            )?;
        }
        writeln!(
            out,
            "## Codes\n\nSwitch on the code, not on the message. New codes can appear, so keep a default branch.\n"
        )?;
        let mut entries: Vec<&CodeEntry> = catalog.entries().iter().collect();
        entries.sort_by_key(|entry| entry.status());
        writeln!(out, "{}", table(entries))?;
        if catalog.entries().iter().any(|entry| !narrow::is_sent(style.body(), entry)) {
            writeln!(
                out,
                "A code that only repeats the name of its status, such as `not_found`, is left out of the body.\n"
            )?;
        }
        let retired: Vec<String> = catalog.retired().map(|code| format!("`{code}`")).collect();
        if !retired.is_empty() {
            writeln!(out, "No longer sent: {}.\n", retired.join(", "))?;
        }
        out.write_str(RETRYING)?;
        let sent = HEADERS
            .into_iter()
            .filter_map(|(name, meaning)| Some((self.0.headers.sent(name)?, meaning)));
        let rows: String =
            sent.map(|(name, meaning)| format!("| `{name}` | {meaning} |\n")).collect();
        if rows.is_empty() {
            Ok(())
        } else {
            write!(out, "\n| Header | Meaning |\n|---|---|\n{rows}")
        }
    }
}

/// A row for each member that has a meaning, at any depth.
#[inline]
fn members(node: &Node<ErrorSlot>, path: &str, out: &mut String) -> fmt::Result {
    if let Node::Each(item, 1) = node {
        return members(item, &format!("{path}[]"), out);
    }
    for member in node.members() {
        let path = crate::input::member(path, member.name);
        let meaning = match &member.value {
            Node::Constant("false") if path == "ok" => {
                Some("`false`. Check it, because an error can have status 200.".to_owned())
            }
            Node::Constant(json) => Some(format!("Always {}.", text(json))),
            Node::Text([_, _, ..]) => Some("Text that is made of the error's facts.".to_owned()),
            value if value.is_open() => Some(ErrorSlot::Details.meaning().to_owned()),
            value => value.meaning().map(str::to_owned),
        };
        if let Some(meaning) = meaning {
            let is_plain =
                path.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-[]".contains(&byte));
            writeln!(
                out,
                "| {} | {meaning} |",
                if is_plain { format!("`{path}`") } else { text(&path) }
            )?;
        }
        members(&member.value, &path, out)?;
    }
    Ok(())
}

/// One row for each entry.
pub(crate) fn table<'a>(entries: impl IntoIterator<Item = &'a CodeEntry>) -> String {
    let mut table =
        String::from("| Code | Status | Retry | Meaning | Details |\n|---|---|---|---|---|\n");
    for entry in entries {
        let (code, status, retry) = (entry.code(), entry.status(), entry.retry());
        let Members { named, is_open, others, .. } = &entry.typing().details;
        let spaced =
            |shape: &Shape| unescaped(&shape.to_string().replace(':', ": ").replace(',', ", "));
        let detail = |(name, Member { shape, is_optional }): (&String, &Member)| {
            text(&format!("{name}{}: {}", if *is_optional { "?" } else { "" }, spaced(shape)))
        };
        let others = others.as_deref().map(|shape| format!(": {}", text(&spaced(shape))));
        let others = format!("others{}", others.unwrap_or_default());
        let details: Vec<String> =
            named.iter().map(detail).chain(is_open.then_some(others)).collect();
        let meta =
            entry.meta.iter().map(|(name, json)| format!(" {}: {}.", text(name), text(json)));
        let meaning: String = std::iter::once(text(entry.description())).chain(meta).collect();
        let code = if entry.has_open_code { "others".to_owned() } else { format!("`{code}`") };
        let status = if entry.has_open_status {
            "any".to_owned()
        } else {
            format!("{} {}", status.as_u16(), status::phrase(status))
        };
        let _ =
            writeln!(table, "| {code} | {status} | {retry} | {meaning} | {} |", details.join(", "));
    }
    table
}

/// Text for a table cell, with nothing in it that Markdown or HTML would read.
#[inline]
pub(super) fn text(source: &str) -> String {
    let mut out = String::with_capacity(source.len());
    for letter in one_line(source).chars() {
        match letter {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '{' | '}' | '$' => {
                out.extend(['\\', letter])
            }
            _ => out.push(letter),
        }
    }
    out
}
