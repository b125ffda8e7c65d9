//! Reads a page: its items, and where the list goes on.

use http::header::LINK;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use super::{
    call::{Received, data},
    decode::without_bom,
    link::link,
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
    /// Whether the walk began with the style's parameter for the items before a cursor.
    pub(super) is_backward: bool,
    /// Whether a page has led on by its `link` header.
    is_linked: bool,
    /// How many items have been read.
    count: u64,
}

impl Reader {
    pub(super) fn new(style: Option<PageStyle>, is_backward: bool) -> Self {
        Self {
            style: style.unwrap_or_default(),
            has_style: style.is_some(),
            is_backward,
            is_linked: false,
            count: 0,
        }
    }

    pub(super) fn param(&self) -> &'static str {
        self.style.param_of(self.is_backward)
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
        let (relation, [cursor_slot, url_slot, query_slot]) = match self.is_backward {
            true => ("prev", [PageSlot::Prev, PageSlot::PrevUrl, PageSlot::PrevQuery]),
            false => ("next", [PageSlot::Next, PageSlot::NextUrl, PageSlot::NextQuery]),
        };
        let link = link(&page.headers, relation);
        self.is_linked |= link.is_some();

        let path = shape.path_to(PageSlot::Items).unwrap_or_default();
        let name =
            if path.is_empty() { "array".to_owned() } else { format!("`{}`", path.join(".")) };
        let raw =
            self.items(body, &path).ok_or_else(|| format!("it has no {name}, so it is no page"))?;
        let mut items: Vec<T> =
            serde_json::from_str(raw).map_err(|why| format!("{name}: {why}"))?;
        self.count += items.len() as u64;
        if self.is_backward {
            items.reverse();
        }

        let slot = |slot: PageSlot| at(body, &path_within(shape, slot)?);
        let text = |wanted: PageSlot| slot(wanted).and_then(text_of);
        if let Some(odd) = slot(cursor_slot).filter(|json| json.starts_with(['{', '['])) {
            return Err(format!("its cursor is no text: {}", crate::input::clip(odd)));
        }
        let last = || text(PageSlot::Last).filter(|_| !self.is_backward);
        let has_more = slot(PageSlot::HasMore)
            .map(|json| json == "true")
            .or(slot(PageSlot::Done).map(|json| json == "false"));
        // In some APIs the flag is about the next page, whichever way the request went.
        let may_go_on = has_more != Some(false) || self.is_backward && !items.is_empty();
        let continuation = if let Some(cursor) = text(cursor_slot).filter(|_| may_go_on) {
            Continuation::Cursor(cursor)
        } else if let Some(url) = text(url_slot).or_else(|| text(query_slot)).or(link) {
            Continuation::Url(url)
        } else if has_more == Some(true) {
            // A style with no cursor at all goes on from an item's id.
            let by_id = || {
                let all: Vec<&RawValue> = serde_json::from_str(raw).ok()?;
                let furthest = if self.is_backward { all.first() } else { all.last() };
                text_of(at(furthest?.get(), &["id"])?)
            };
            let has_cursors =
                [false, self.is_backward].map(|way| self.style.member_of(way).is_some());
            let cursor = last().or_else(|| by_id().filter(|_| has_cursors == [false; 2]));
            let flag = [PageSlot::HasMore, PageSlot::Done]
                .into_iter()
                .find_map(|slot| path_within(shape, slot));
            cursor.map_or_else(
                || Continuation::Unknown(flag.unwrap_or_default().join(".")),
                Continuation::Cursor,
            )
        } else if has_more.is_some() {
            Continuation::End
        } else if let Some(cursor) =
            last().filter(|_| !items.is_empty() && !shape.mentions(PageSlot::Next))
        {
            Continuation::Cursor(cursor)
        } else if self.is_backward {
            // What else a page says is about the other direction. Only a way back can show the end.
            let has_way_back = self.is_linked
                || page.headers.contains_key(LINK)
                || [cursor_slot, url_slot, query_slot].iter().any(|slot| shape.mentions(*slot));
            if has_way_back || items.is_empty() {
                Continuation::End
            } else {
                Continuation::Unknown(self.param().to_owned())
            }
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

/// A name in lower case, by its letters alone.
pub(super) fn letters(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphabetic).collect::<String>().to_ascii_lowercase()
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
pub(super) fn text_of(json: &str) -> Option<String> {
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
