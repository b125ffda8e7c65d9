//! Reads a page: its items, and where the list goes on.

use http::{HeaderMap, header::LINK};
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use super::{
    call::{Received, data},
    decode::without_bom,
};
use crate::{
    json,
    page::{PageStyle, response::slot::PageSlot},
    template::Node,
};

// The names by which other APIs say that a list goes on, in lower case and by their letters alone.
const MORE: &[&str] = &[
    "hasmore",
    "more",
    "hasnext",
    "hasnextpage",
    "moreresults",
    "morerecords",
    "truncated",
    "istruncated",
];
const DONE: &[&str] = &["done", "last", "islast", "islastpage", "endofstream"];
const PLACES: &[&str] = &[
    "next",
    "nextpage",
    "nextcursor",
    "nexttoken",
    "nextpagetoken",
    "nexturl",
    "nexturi",
    "nextlink",
    "odatanextlink",
    "nextpageurl",
    "nextpageuri",
    "nextrecordsurl",
    "nextmarker",
    "nextoffset",
    "nextkey",
    "nextcontinuationtoken",
    "continue",
    "continuation",
    "continuationtoken",
    "cursor",
    "aftercursor",
    "endcursor",
    "pagetoken",
    "lastevaluatedkey",
];
const TOTALS: &[&str] = &["total", "totalcount", "totalitems", "totalresults", "totalelements"];
const OFFSETS: &[&str] =
    &["offset", "skip", "start", "startat", "startindex", "page", "pagenumber", "currentpage"];
/// How many objects deep they are looked for.
const MAX_DEPTH: usize = 3;

pub(super) enum Continuation {
    End,
    Cursor(String),
    /// It can be relative.
    Url(String),
    /// This member says that there is more.
    Unknown(String),
}

pub(super) struct Reader {
    style: PageStyle,
    /// Whether the user gave it.
    has_style: bool,
    /// Whether a page has led on by its `link` header.
    is_linked: bool,
    /// How many items have been read.
    count: u64,
}

impl Reader {
    pub(super) fn new(style: Option<PageStyle>) -> Self {
        Self {
            style: style.unwrap_or_default(),
            has_style: style.is_some(),
            is_linked: false,
            count: 0,
        }
    }

    pub(super) fn param(&self) -> &'static str {
        self.style.cursor
    }

    /// `was_sent` tells a cursor that a page only repeats. Fails with a cause.
    pub(super) fn read<T: DeserializeOwned>(
        &mut self,
        page: &Received,
        was_sent: &dyn Fn(&str) -> bool,
    ) -> Result<(Vec<T>, Continuation), String> {
        let (shape, body) = (self.style.body(), without_bom(&page.body));
        let body =
            if shape.members().any(|member| member.name == "ok") { body } else { data(body) };
        let body = serde_json::from_slice::<&RawValue>(body).map_err(|why| why.to_string())?.get();
        let link = next_link(&page.headers);
        self.is_linked |= link.is_some();

        let path = shape.path_to(PageSlot::Items).unwrap_or_default();
        let name =
            if path.is_empty() { "array".to_owned() } else { format!("`{}`", path.join(".")) };
        let raw =
            self.items(body, &path).ok_or_else(|| format!("it has no {name}, so it is no page"))?;
        let items: Vec<T> = serde_json::from_str(raw).map_err(|why| format!("{name}: {why}"))?;
        self.count += items.len() as u64;

        let slot = |slot: PageSlot| at(body, &path_within(shape, slot)?);
        let text = |wanted: PageSlot| slot(wanted).and_then(text_of);
        if let Some(odd) = slot(PageSlot::Next).filter(|json| json.starts_with(['{', '['])) {
            return Err(format!("its cursor is no text: {}", crate::input::clip(odd)));
        }
        let has_more = slot(PageSlot::HasMore)
            .map(|json| json == "true")
            .or(slot(PageSlot::Done).map(|json| json == "false"));
        let continuation =
            if let Some(cursor) = text(PageSlot::Next).filter(|_| has_more != Some(false)) {
                Continuation::Cursor(cursor)
            } else if let Some(url) =
                text(PageSlot::NextUrl).or_else(|| text(PageSlot::NextQuery)).or(link)
            {
                Continuation::Url(url)
            } else if has_more == Some(true) {
                // A style with no cursor at all goes on from an item's id.
                let by_id = || {
                    text_of(at(
                        serde_json::from_str::<Vec<&RawValue>>(raw).ok()?.last()?.get(),
                        &["id"],
                    )?)
                };
                let cursor = text(PageSlot::Last)
                    .or_else(|| by_id().filter(|_| self.style.member_of(false).is_none()));
                let flag = [PageSlot::HasMore, PageSlot::Done]
                    .into_iter()
                    .find_map(|slot| path_within(shape, slot));
                cursor.map_or_else(
                    || Continuation::Unknown(flag.unwrap_or_default().join(".")),
                    Continuation::Cursor,
                )
            } else if has_more.is_some() {
                Continuation::End
            } else if let Some(cursor) = text(PageSlot::Last)
                .filter(|_| !items.is_empty() && !shape.mentions(PageSlot::Next))
            {
                Continuation::Cursor(cursor)
            } else {
                self.sign_of_more(body, was_sent).map_or(Continuation::End, Continuation::Unknown)
            };
        Ok((items, continuation))
    }

    /// In an API that has a style or a `link`, a list can have its own name for the only array there.
    fn items<'a>(&self, body: &'a str, path: &[&str]) -> Option<&'a str> {
        at(body, path).or_else(|| {
            let outer =
                at(body, path.split_last()?.1).filter(|_| self.has_style || self.is_linked)?;
            let members = json::members(outer.as_bytes())
                .map(|members| members.into_iter().map(|(_, value)| value.get()).collect());
            let mut arrays =
                members.unwrap_or(vec![outer]).into_iter().filter(|json| json.starts_with('['));
            arrays.next().filter(|_| arrays.next().is_none())
        })
    }

    /// The member by which a page says that there is more, in a way that the style does not know.
    fn sign_of_more(&self, body: &str, was_sent: &dyn Fn(&str) -> bool) -> Option<String> {
        let mut all: Vec<(String, &str)> = Vec::new();
        gather(body, MAX_DEPTH, &mut all);
        let find = |names: &[&str], holds: &dyn Fn(&str) -> bool| {
            let letters = |name: &str| {
                name.chars()
                    .filter(char::is_ascii_alphabetic)
                    .collect::<String>()
                    .to_ascii_lowercase()
            };
            all.iter()
                .find(|(name, json)| names.contains(&&*letters(name)) && holds(json))
                .map(|(name, _)| name.clone())
        };
        let flag = |more: &str, done: &str| {
            find(MORE, &|json| json == more).or_else(|| find(DONE, &|json| json == done))
        };
        if flag("false", "true").is_some() {
            return None;
        }
        let is_place = |json: &str| match json.starts_with('{') {
            true => json::members(json.as_bytes())
                .is_some_and(|members| members.iter().any(|(_, value)| value.get() != "null")),
            false => text_of(json).is_some_and(|text| text != "0" && !was_sent(&text)),
        };
        // From a later offset, the total says nothing of what is left.
        let is_first = find(OFFSETS, &|json| ["0", "1"].contains(&json)).is_some();
        let total = || {
            find(TOTALS, &|json| {
                is_first && json.parse::<u64>().is_ok_and(|total| total > self.count)
            })
        };
        flag("true", "false").or_else(|| find(PLACES, &is_place)).or_else(total)
    }
}

/// The names that lead to the member which has a slot in it.
fn path_within(shape: &Node<PageSlot>, slot: PageSlot) -> Option<Vec<&'static str>> {
    let member = shape.members().find(|member| member.value.mentions(slot))?;
    Some([vec![member.name], path_within(&member.value, slot).unwrap_or_default()].concat())
}

/// The JSON text at a path, unless it is null.
fn at<'a>(json: &'a str, path: &[&str]) -> Option<&'a str> {
    let step = |json: &'a str, wanted: &&str| {
        Some(json::members(json.as_bytes())?.into_iter().find(|(name, _)| name == wanted)?.1.get())
    };
    path.iter().try_fold(json, step).filter(|json| *json != "null")
}

/// A text that is not empty, or a number's digits.
fn text_of(json: &str) -> Option<String> {
    let number = || json.starts_with(|first: char| first.is_ascii_digit()).then(|| json.to_owned());
    serde_json::from_str::<String>(json).ok().or_else(number).filter(|text| !text.is_empty())
}

fn gather<'a>(json: &'a str, depth: usize, all: &mut Vec<(String, &'a str)>) {
    for (name, value) in json::members(json.as_bytes()).into_iter().flatten().filter(|_| depth > 0)
    {
        all.push((name, value.get()));
        gather(value.get(), depth - 1, all);
    }
}

/// The target of the RFC 8288 link whose `rel` has `next`.
fn next_link(headers: &HeaderMap) -> Option<String> {
    headers.get_all(LINK).iter().find_map(|value| {
        let all = String::from_utf8_lossy(value.as_bytes());
        let mut rest: &str = &all;
        loop {
            let (target, after) = rest.split_once('<')?.1.split_once('>')?;
            let params = outside_quotes(after, ',').next().unwrap_or_default();
            let rel = outside_quotes(params, ';')
                .filter_map(|param| param.split_once('='))
                .find(|(name, _)| name.trim().eq_ignore_ascii_case("rel"));
            if rel.is_some_and(|(_, kinds)| {
                kinds
                    .trim()
                    .trim_matches('"')
                    .split(' ')
                    .any(|kind| kind.eq_ignore_ascii_case("next"))
            }) {
                return Some(target.to_owned());
            }
            rest = &after[params.len()..];
        }
    })
}

fn outside_quotes(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    text.split(move |letter: char| {
        is_quoted ^= letter == '"' && !is_escaped;
        is_escaped = letter == '\\' && !is_escaped;
        letter == separator && !is_quoted
    })
}
