//! The Errors page of an API.

use std::fmt::{self, Write};

use super::one_line;
use crate::{
    contract::Contract,
    envelope::{
        Style,
        layout::{Layout, Member, Slot, Wrapper},
    },
    error::{Builtin, CodeEntry, status},
};

const RETRYING: &str = "\
## Retrying

| Class | What to do |
|---|---|
| transient | Send the request again, with backoff, and never before `retry-after`. |
| conditional | Read the current state first, and adjust the request to it. |
| permanent | Do not send the request again. |

| Header | Meaning |
|---|---|
| `x-request-id` | The id of the request, on every response. Quote it when you report a problem. |
| `x-should-retry` | `true` if the error is transient, else `false`. |
| `x-retry-class` | The class, where the status and `x-should-retry` would suggest another. |
| `retry-after` | How many seconds to wait, where that is known. |
";

impl Contract {
    /// The Errors page that an API would publish: the envelope, every code with its status and
    /// meaning, and when to retry. Doc comments are escaped, so they stay text.
    ///
    /// ```
    /// let page = api_envelope::Contract::default().markdown();
    /// assert!(page.contains("| `RATE_LIMITED` | 429 Too Many Requests | transient |"));
    /// ```
    pub fn markdown(&self) -> String {
        let mut page = String::new();
        // Writing to a string cannot fail.
        let _ = self.write_markdown(&mut page);
        page
    }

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
            members(style.layout(), out)?;
        }
        writeln!(
            out,
            "## Codes\n\nSwitch on the code, not on the message. New codes can appear, so keep a default branch.\n"
        )?;
        let mut entries: Vec<&CodeEntry> = catalog.entries().iter().collect();
        entries.sort_by_key(|entry| entry.status());
        writeln!(out, "{}", table(entries))?;
        let retired: Vec<String> = catalog.retired().map(|code| format!("`{code}`")).collect();
        if !retired.is_empty() {
            writeln!(out, "No longer sent: {}.\n", retired.join(", "))?;
        }
        out.write_str(RETRYING)
    }
}

fn members(layout: &Layout, out: &mut String) -> fmt::Result {
    let prefix = match layout.wrapper {
        Wrapper::None => String::new(),
        Wrapper::Object(name) => format!("{name}."),
        Wrapper::Array(name) => format!("{name}[]."),
    };
    writeln!(out, "| Member | Meaning |\n|---|---|")?;
    if layout.ok_flag {
        writeln!(out, "| `ok` | `false`. Check it, because an error can have status 200. |")?;
    }
    for Member { name, slot, .. } in layout.members {
        writeln!(out, "| `{prefix}{name}` | {} |", slot.meaning())?;
        for (folded, meaning) in layout.folded().filter(|_| *slot == Slot::Details) {
            writeln!(out, "| `{prefix}{name}.{folded}` | {meaning} |")?;
        }
    }
    writeln!(
        out,
        "{}",
        if layout.code_in_header() { "\nThe code is in the header `x-error-code`.\n" } else { "" }
    )
}

/// One row for each entry.
pub(crate) fn table<'a>(entries: impl IntoIterator<Item = &'a CodeEntry>) -> String {
    let mut table =
        String::from("| Code | Status | Retry | Meaning | Details |\n|---|---|---|---|---|\n");
    for entry in entries {
        let (code, status, retry) = (entry.code(), entry.status(), entry.retry());
        let details: Vec<String> = entry
            .details()
            .map(|name| if name == "*" { "others".into() } else { text(name) })
            .collect();
        let (phrase, meaning) = (status::phrase(status), text(entry.description()));
        let _ = writeln!(
            table,
            "| `{code}` | {} {phrase} | {retry} | {meaning} | {} |",
            status.as_u16(),
            details.join(", ")
        );
    }
    table
}

/// Text for a table cell, with nothing in it that Markdown or HTML would read.
fn text(source: &str) -> String {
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
