//! Advice for what people write because serde, thiserror, utoipa or `format!` take it.

use proc_macro2::{Literal, TokenStream, TokenTree};

use super::{attrs::Place, status};
use crate::{
    args::{Part, is_punct, string_of},
    mistakes::{Habits, Mistakes, habit, nearest},
};

const ON_ERRORS: &Habits = &[
    (&["status_code", "http_status", "http_code", "http"], "write `status = 404`"),
    (&["rename", "name", "error_code", "id"], "write `code = \"APP_NOT_FOUND\"`"),
    (&["alias"], "a variant has one code, so write `code = \"…\"` with the one that clients know"),
    (
        &["msg", "text", "display", "error", "reason", "title", "fmt"],
        "write `message = \"…\"` for the text that clients read",
    ),
    (&["help", "suggestion", "advice"], "write `hint = \"…\"`"),
    (&["description", "doc", "summary"], "write a doc comment, which goes into the catalog"),
    (&["example", "examples", "body", "response"], "remove it: the body follows from the variant"),
    (
        &["skip", "skip_serializing", "hidden", "private", "other", "default"],
        "write `internal` on a variant that clients should see only as a 500",
    ),
    (
        &["flatten", "forward", "delegate", "inner", "nested"],
        "write `transparent` on a variant that answers as the error in its field",
    ),
    (&["source"], "write thiserror's `#[source]` on the field"),
    (&["retryable", "transient"], "write `retry = transient`"),
    (&["permanent"], "write `retry = permanent`"),
    (&["conditional"], "write `retry = conditional`"),
    (&["headers"], "mark a field `#[api_error(header = \"www-authenticate\")]`"),
    (&["field", "pointer", "path"], "write `param = \"name\"` for the place that is at fault"),
    (
        &["tag", "content", "untagged", "content_type", "style", "format"],
        "remove it: `Contract::new(Style::…)` chooses the shape of the JSON",
    ),
    (&["bound"], "remove it: bounds are inferred, and others go in the type's `where` clause"),
];

const ON_FIELDS: &Habits = &[
    (&["rename", "name"], "write `detail = \"name\"`"),
    (&["flatten"], "write `details`"),
    (&["serialize", "expose", "public", "extension"], "write `detail`"),
    (
        &["skip", "skip_serializing", "hidden", "private", "sensitive"],
        "remove it: a field is sent only if it is marked",
    ),
    (&["skip_serializing_if", "default"], "remove it: a detail that is `None` is left out"),
    (
        &["with", "serialize_with"],
        "give the field a type whose `Serialize` writes that, and mark it `detail`",
    ),
    (&["source"], "write `#[source]` as an attribute of its own"),
    (&["field", "pointer", "path"], "write `param`"),
    (&["headers"], "write `header = \"www-authenticate\"`, on one field for each header"),
];

/// Advice for an argument that begins with no key of its place.
pub(super) fn explain(part: &[TokenTree], place: Place) -> Option<String> {
    let word = part[0].to_string();
    let has = |place: Place| place.keys().concat().iter().any(|(name, _)| *name == word);
    let home = match place {
        Place::Field if word == "from" && part.len() == 1 => {
            return Some("write thiserror's `#[from]` as an attribute of its own".to_owned());
        }
        Place::Enum if word == "from" => Some("the variant that holds a `Cause`"),
        Place::Field if has(Place::Variant) => Some("the variant or struct"),
        Place::Enum if has(Place::Variant) => Some("each variant"),
        _ if has(Place::Enum) => Some("the type"),
        _ if has(Place::Field) => Some("a field"),
        _ => None,
    };
    if let Some(home) = home {
        let is_text = word == "detail" && part.last().and_then(string_of).is_some();
        let or =
            if is_text { ", or write `message = \"…\"` for text that clients read" } else { "" };
        return Some(format!("`{word}` does not go here; move it to {home}{or}"));
    }
    if place == Place::Field {
        let name = string_of(&part[0]).map(|_| format!("write `detail = {word}`"));
        return name.or_else(|| habit(&word, ON_FIELDS));
    }
    let last = part[part.len() - 1].to_string();
    let has_value = part.iter().any(|token| is_punct(token, '='));
    match &part[0] {
        TokenTree::Literal(_) if word.parse::<u16>().is_ok() => {
            Some(format!("write `status = {word}`"))
        }
        TokenTree::Literal(_) => Some(format!("write `message = {word}`")),
        _ if !has_value && status::named(&last).is_some() => {
            Some(format!("write `status = {last}`"))
        }
        _ => habit(&word, ON_ERRORS),
    }
}

/// Reports what follows a format string as it would in `format!`, once, and takes it out.
pub(super) fn without_format_arguments(parts: Vec<Part>, mistakes: &mut Mistakes) -> Vec<Part> {
    let mut kept: Vec<Part> = Vec::with_capacity(parts.len());
    let mut parts = parts.into_iter().peekable();
    while let Some(mut part) = parts.next() {
        if let [key, _, literal] = part.as_mut_slice()
            && let Some(text) = parts.peek().and_then(|_| string_of(literal))
            && let (key, text) = (key.to_string(), text.value())
            && ["message", "hint", "param"].contains(&key.as_str())
            && let Some(first) = parts.next_if(|next| is_argument(next, &text))
        {
            let mut arguments: Vec<Part> = vec![first];
            arguments.extend(std::iter::from_fn(|| parts.next_if(|next| is_argument(next, &text))));
            let example = inlined(&text, &arguments);
            let example = example.as_deref().unwrap_or("App {id} was not found.");
            let message = format!(
                "`{key}` takes no arguments; name the fields in its text: `{key} = {example:?}`"
            );
            mistakes.at(arguments.swap_remove(0).into_iter().collect::<TokenStream>(), message);
            *literal = Literal::string("").into();
        }
        kept.push(part);
    }
    kept
}

fn is_argument(part: &[TokenTree], text: &str) -> bool {
    let word = part[0].to_string();
    let keys = Place::Struct.keys().concat();
    let has_gap = text.contains("{}") || text.contains("{:");
    match keys.iter().find(|(name, _)| *name == word) {
        // `code` alone is a field, and `shared` alone a key.
        Some((name, example)) => has_gap && part.len() == 1 && name != example,
        None if !matches!(part[0], TokenTree::Ident(_)) => text.contains('{'),
        None => {
            let is_typo = nearest(&word, keys.iter().map(|(name, _)| *name)).is_some();
            has_gap && (part.len() == 1 || !is_typo) || text.contains(&format!("{{{word}"))
        }
    }
}

/// The text with its arguments moved into it, if each is only a field.
fn inlined(text: &str, arguments: &[Part]) -> Option<String> {
    let mut text = text.to_owned();
    for argument in arguments {
        let spelled: String = argument.iter().map(TokenTree::to_string).collect();
        let (name, value) = spelled.split_once('=').unwrap_or(("", &spelled));
        let field =
            value.trim_start_matches('&').trim_start_matches("self.").trim_start_matches('.');
        if !field.chars().all(|letter| letter.is_alphanumeric() || letter == '_') {
            return None;
        }
        let found = ['}', ':'].map(|end| text.find(&format!("{{{name}{end}")));
        let at = found.into_iter().flatten().min()? + 1;
        text.replace_range(at..at + name.len(), field);
    }
    Some(text)
}
