//! Reads a template. Each mistake is reported at its token, and stands in the tree as `null`.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use syn::LitStr;

use super::tree::{Member, Node};
use crate::{
    args::{self, is_punct, string_of},
    json,
    mistakes::{Mistakes, listed, nearest},
};

/// What one kind of template can name.
#[derive(Clone, Copy)]
pub(super) struct Language {
    slots: &'static [&'static str],
    /// Slots that only the crate's own templates have.
    private: &'static [&'static str],
    /// Slots that are no single value, and so cannot be in a text.
    compound: &'static [&'static str],
    /// Whether `[one]` stands for each error here.
    repeats: bool,
}

impl Language {
    pub(super) const ERRORS: Self = Self {
        slots: &[
            "code",
            "message",
            "hint",
            "param",
            "request_id",
            "details",
            "status",
            "status_name",
            "status_phrase",
            "retry",
            "retry_after",
            "meta",
        ],
        private: &[],
        compound: &["details"],
        repeats: true,
    };
    pub(super) const STOCK: Self =
        Self { private: &["code_unless_name", "type_uri"], ..Self::ERRORS };

    pub(super) const PAGES: Self = Self {
        slots: &[
            "items",
            "count",
            "limit",
            "total",
            "next",
            "prev",
            "next_url",
            "prev_url",
            "next_query",
            "prev_query",
            "last",
            "has_more",
            "done",
            "path",
            "page",
            "pages",
            "offset",
            "meta",
        ],
        private: &[],
        compound: &["items"],
        repeats: false,
    };

    /// `name` or `name.member`
    fn slot(&self, name: &str, member: Option<String>) -> Result<Node, String> {
        let Some(known) = self.slots.iter().chain(self.private).find(|known| **known == name)
        else {
            const MEANT: [(&str, &str); 9] = [
                ("cursor", "next"),
                ("data", "items"),
                ("results", "items"),
                ("rows", "items"),
                ("url", "path"),
                ("total_count", "total"),
                ("current_page", "page"),
                ("total_pages", "pages"),
                ("page_count", "pages"),
            ];
            let meant =
                MEANT.iter().find(|(word, slot)| *word == name && self.slots.contains(slot));
            return Err(
                match meant
                    .map(|(_, slot)| *slot)
                    .or_else(|| nearest(name, self.slots.iter().copied()))
                {
                    Some(near) => format!("unknown slot `{name}`; did you mean `{near}`?"),
                    None => format!(
                        "unknown slot `{name}`; put text in quotes, or write one of {}",
                        listed(self.slots.iter().copied())
                    ),
                },
            );
        };
        match (name, &member) {
            ("meta", None) if self.slots.contains(&"items") => {
                Err("name one value of `Batch::meta`, as in `meta.source`".to_owned())
            }
            ("meta", None) => Err("name one constant, as in `meta.kind`".to_owned()),
            ("meta" | "details", _) | (_, None) => Ok(Node::Slot(known, member)),
            (_, Some(_)) => Err(format!("`{name}` has no members; write `{name}` alone")),
        }
    }
}

fn refuse(at: &[TokenTree], message: impl std::fmt::Display, mistakes: &mut Mistakes) -> Node {
    mistakes.at(at.iter().cloned().collect::<TokenStream>(), message);
    Node::Constant("null".to_owned())
}

/// `a`, or `a or b`. There is at least one token.
pub(super) fn value(tokens: &[TokenTree], language: &Language, mistakes: &mut Mistakes) -> Node {
    let is_or = |token: &TokenTree| matches!(token, TokenTree::Ident(word) if word == "or");
    if let Some(end) =
        [&tokens[0], &tokens[tokens.len() - 1]].into_iter().find(|token| is_or(token))
    {
        return refuse(
            std::slice::from_ref(end),
            "`or` stands between two values, as in `hint or message`",
            mistakes,
        );
    }
    let choices = tokens.split(is_or).filter(|choice| !choice.is_empty());
    let mut choices: Vec<Node> = choices.map(|choice| one(choice, language, mistakes)).collect();
    if choices.len() == 1 { choices.swap_remove(0) } else { Node::Or(choices) }
}

fn one(tokens: &[TokenTree], language: &Language, mistakes: &mut Mistakes) -> Node {
    let slot = |name: &TokenTree, member: Option<String>, mistakes: &mut Mistakes| {
        language
            .slot(&name.to_string(), member)
            .unwrap_or_else(|message| refuse(&tokens[..1], message, mistakes))
    };
    if let [token] = tokens
        && let Some(text) = string_of(token)
    {
        return text_of(&text, language)
            .unwrap_or_else(|message| refuse(tokens, message, mistakes));
    }
    if let Some(json) = json::literal(tokens) {
        return Node::Constant(json);
    }
    match tokens {
        [TokenTree::Ident(word)] if word == "null" => Node::Constant("null".to_owned()),
        [name @ TokenTree::Ident(_)] => slot(name, None, mistakes),
        [
            name @ TokenTree::Ident(_),
            dot,
            member @ (TokenTree::Ident(_) | TokenTree::Literal(_)),
        ] if is_punct(dot, '.') => {
            let bare = || member.to_string().trim_start_matches("r#").to_owned();
            slot(name, Some(string_of(member).map_or_else(bare, |text| text.value())), mistakes)
        }
        [TokenTree::Ident(word), TokenTree::Group(item)]
            if word == "several" && !language.private.is_empty() =>
        {
            Node::Several(item.stream())
        }
        [TokenTree::Group(group)] if group.delimiter() == Delimiter::Brace => {
            object(group, language, mistakes)
        }
        [TokenTree::Group(group)] if group.delimiter() == Delimiter::Bracket => {
            array(group, language, mistakes)
        }
        _ => match tokens.iter().skip(1).position(|token| string_of(token).is_some()) {
            // The name of the next member.
            Some(at) if tokens.iter().any(|token| is_punct(token, ':')) => {
                refuse(&tokens[at + 1..=at + 1], "write a comma before this member", mistakes)
            }
            _ => refuse(
                tokens,
                "a value is a slot, a literal, an object or an array; join two with `or`, and put slots into text as in \"E-{status}\"",
                mistakes,
            ),
        },
    }
}

fn array(group: &Group, language: &Language, mistakes: &mut Mistakes) -> Node {
    let parts = args::split(group.stream());
    let repeats = language.repeats && parts.len() == 1;
    let inside = Language { repeats: language.repeats && !repeats, ..*language };
    let mut items: Vec<Node> = parts.iter().map(|part| value(part, &inside, mistakes)).collect();
    match items.pop_if(|item| repeats && item.has_slots()) {
        Some(item) => Node::Each(Box::new(item)),
        None => Node::Array(items),
    }
}

fn object(group: &Group, language: &Language, mistakes: &mut Mistakes) -> Node {
    let mut members: Vec<Member> = Vec::new();
    for part in args::split(group.stream()) {
        let is_spread = |member: &Member| matches!(member.value, Node::Spread);
        match member(&part, language, mistakes) {
            Ok(new)
                if members
                    .iter()
                    .any(|old| old.name == new.name && is_spread(old) == is_spread(&new)) =>
            {
                let (at, name) = if is_spread(&new) {
                    (&part[..], "..details")
                } else {
                    (&part[..1], &*new.name)
                };
                refuse(at, format_args!("this object already has `{name}`; remove one"), mistakes);
            }
            Ok(new) => members.push(new),
            Err((at, message)) => _ = refuse(at, message, mistakes),
        }
    }
    Node::Object(members)
}

fn member<'a>(
    part: &'a [TokenTree],
    language: &Language,
    mistakes: &mut Mistakes,
) -> Result<Member, (&'a [TokenTree], String)> {
    let first = part[0].to_string();
    if is_punct(&part[0], '.') {
        return match part {
            [_, dot, word]
                if is_punct(dot, '.')
                    && word.to_string() == "details"
                    && language.slots.contains(&"details") =>
            {
                Ok(Member { name: String::new(), is_optional: true, value: Node::Spread })
            }
            _ => Err((part, "only an error's details can be spread, as `..details`".to_owned())),
        };
    }
    let Some(name) = string_of(&part[0]) else {
        let value = if part.len() == 1 { format!(": {first}") } else { String::new() };
        return Err((
            &part[..1],
            format!("a member's name is in quotes; write `{first:?}{value}`"),
        ));
    };
    let is_optional = part.get(1).is_some_and(|token| is_punct(token, '?'));
    match &part[1 + usize::from(is_optional)..] {
        [colon, rest @ .., last]
            if is_punct(colon, ':') && is_punct(last, '?') && !rest.is_empty() =>
        {
            Err((
                &part[part.len() - 1..],
                format!("the `?` goes after the name; write `{first}?:`"),
            ))
        }
        [colon, rest @ ..] if is_punct(colon, ':') && !rest.is_empty() => {
            Ok(Member { name: name.value(), is_optional, value: value(rest, language, mistakes) })
        }
        _ => Err((
            &part[..1],
            format!(
                "a member is a name, a colon and a value, as in `{first}: {}`",
                language.slots[0]
            ),
        )),
    }
}

/// A string, which can have slots in braces.
fn text_of(literal: &LitStr, language: &Language) -> Result<Node, String> {
    let (whole, mut parts, mut plain) = (literal.value(), Vec::<Node>::new(), String::new());
    let mut rest = whole.as_str();
    while let Some(at) = rest.find(['{', '}']) {
        let (brace, after) = rest[at..].split_at(1);
        plain.push_str(&rest[..at]);
        if let Some(after) = after.strip_prefix(brace) {
            plain.push_str(brace);
            rest = after;
            continue;
        }
        let unmatched = || {
            format!(
                "this `{brace}` has no partner; write `{brace}{brace}` for a brace that is text"
            )
        };
        let (inside, after) =
            after.split_once('}').filter(|_| brace == "{").ok_or_else(unmatched)?;
        if inside.trim().is_empty() {
            return Err(format!(
                "name a slot in the braces, as in `{{{}}}`, or write `{{{{}}}}` for braces that are text",
                language.slots[1]
            ));
        }
        if language.compound.contains(&inside.trim()) {
            return Err(format!(
                "`{inside}` is no single value, so it cannot be in a text; make it a member of its own"
            ));
        }
        let (name, member) = inside
            .trim()
            .split_once('.')
            .map_or((inside.trim(), None), |(name, member)| (name, Some(member.to_owned())));
        parts.extend(
            (!plain.is_empty()).then(|| Node::Constant(json::quoted(&std::mem::take(&mut plain)))),
        );
        parts.push(language.slot(name, member)?);
        rest = after;
    }
    plain.push_str(rest);
    if parts.is_empty() {
        return Ok(Node::Constant(json::quoted(&plain)));
    }
    parts.extend((!plain.is_empty()).then(|| Node::Constant(json::quoted(&plain))));
    Ok(Node::Text(parts))
}
