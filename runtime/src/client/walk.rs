//! Asks for one page after another.

use std::collections::HashSet;

use reqwest::{Client, Request, RequestBuilder, Url};
use serde::de::DeserializeOwned;
use twox_hash::XxHash3_64;

use super::{
    CallError, RetryPolicy,
    call::Received,
    continuation::{Continuation, Reader, letters, text_of},
    link::link,
};
use crate::json;

/// The names by which other APIs ask for the page before a cursor, by their [`letters`].
const BACKWARD: [&str; 4] = ["endingbefore", "pagebefore", "beforecursor", "cursorbefore"];

pub(super) struct Walk {
    retries: RetryPolicy,
    client: Client,
    next: Option<Result<Request, CallError>>,
    reader: Reader,
    /// A hash of each cursor and URL that was sent.
    sent: HashSet<u64>,
}

fn unusable(cause: impl Into<String>) -> CallError {
    CallError::Unusable(cause.into().into())
}

fn hash(text: &str) -> u64 {
    XxHash3_64::oneshot(text.as_bytes())
}

impl Walk {
    pub(super) fn new(retries: RetryPolicy, request: RequestBuilder) -> Self {
        let (client, request) = request.build_split();
        let before = retries.pages.and_then(|style| style.before);
        let is_backward =
            request.iter().flat_map(parameters).any(|(name, _)| before == Some(&name));
        let reader = Reader::new(retries.pages, is_backward);
        Self {
            retries,
            client,
            next: Some(request.map_err(CallError::from)),
            reader,
            sent: HashSet::new(),
        }
    }

    pub(super) async fn page<T: DeserializeOwned>(
        mut self,
    ) -> Result<Option<(Vec<T>, Self)>, CallError> {
        let Some(request) = self.next.take().transpose()? else { return Ok(None) };
        let mut next =
            request.try_clone().ok_or_else(|| unusable("a walk cannot repeat a streamed body"))?;
        let asked = parameters(&request);
        let given = asked.iter().filter(|(name, _)| name == self.reader.param());
        self.sent
            .extend(given.map(|(_, cursor)| hash(cursor)).chain([hash(request.url().as_str())]));

        let page = self.retries.execute(&self.client, request).await?;
        let (items, continuation) =
            self.reader.read(&page, &|text| self.sent.contains(&hash(text))).map_err(unusable)?;
        if let Some(name) = self.unknown_way_back(&asked, &page, &continuation, items.is_empty()) {
            return Err(unusable(format!(
                "`{name}` asks for the page before a cursor, and the walk would go on forward; give \
                 `RetryPolicy::pages` a page style that has `before_param({name:?})`"
            )));
        }
        let place = match continuation {
            Continuation::End => return Ok(Some((items, self))),
            Continuation::Cursor(cursor) => {
                self.set_cursor(&mut next, &cursor, &self.numbers_to_drop(&page));
                Ok(cursor)
            }
            Continuation::Url(reference) => follow(&mut next, &page.url, &reference),
            Continuation::Unknown(member) => Err(unusable(format!(
                "`{member}` says that the list goes on, but the walk cannot tell where; give the API's page style to `RetryPolicy::pages`"
            ))),
        };
        if place.as_ref().is_ok_and(|place| !self.sent.insert(hash(place))) {
            return Err(unusable("the server gave a cursor that it was given before"));
        }
        self.next = Some(place.map(|_| next));
        Ok(Some((items, self)))
    }

    /// The parameter by which this request asked for the page before a cursor, if the style does not know it.
    fn unknown_way_back<'a>(
        &self,
        asked: &'a [(String, String)],
        page: &Received,
        continuation: &Continuation,
        is_empty: bool,
    ) -> Option<&'a str> {
        let [next, prev] = ["next", "prev"].map(|relation| linked_query(page, relation));
        if self.reader.is_backward || matches!(continuation, Continuation::End) && prev.is_none() {
            return None;
        }
        let asks_backward = |pair @ (name, _): &&(String, String)| {
            let has_name =
                |query: &Vec<(String, String)>| query.iter().any(|other| other.0 == *name);
            // A link repeats a filter as it is, and only the link back has the parameter that leads back.
            let is_filter = next.iter().chain(&prev).any(|query| query.contains(pair));
            let leads_back = prev.as_ref().is_some_and(has_name)
                && next.as_ref().is_some_and(|next| !has_name(next));
            // Nothing comes before the first item, and that empty page has no link back to tell by.
            let is_past_start = is_empty && letters(name).contains("before");
            !is_filter && (leads_back || is_past_start || BACKWARD.contains(&&*letters(name)))
        };
        asked.iter().find(asks_backward).map(|(name, _)| &**name)
    }

    /// A walk can begin at a numbered page, and a cursor then takes the place of that number. In a list without
    /// such pages the name can be a filter's, which the link to the next page repeats.
    fn numbers_to_drop(&self, page: &Received) -> Vec<&'static str> {
        let names =
            self.retries.pages.iter().flat_map(|style| [style.page, style.offset]).flatten();
        let is_repeated =
            |name: &str| linked_query(page, "next").iter().flatten().any(|it| it.0 == name);
        names.filter(|name| !is_repeated(name)).collect()
    }

    /// It goes in a JSON body that has a cursor already, or whose API has a style. Else it goes in the query.
    fn set_cursor(&self, request: &mut Request, cursor: &str, dropped: &[&str]) {
        let param = self.reader.param();
        let is_kept = |name: &str| name != param && !dropped.contains(&name);
        let members = request.body().and_then(|body| json::members(body.as_bytes()?));
        let members = members.filter(|members| {
            self.retries.pages.is_some() || members.iter().any(|(name, _)| name == param)
        });
        let body = members.map(|members| {
            let kept = members
                .iter()
                .filter(|(name, _)| is_kept(name))
                .map(|(name, value)| format!("{}:{value},", json::quoted(name)));
            format!(
                "{{{}{}:{}}}",
                kept.collect::<String>(),
                json::quoted(param),
                json::quoted(cursor)
            )
        });
        let mut pairs: Vec<(String, String)> =
            request.url().query_pairs().into_owned().filter(|(name, _)| is_kept(name)).collect();
        match body {
            Some(body) => {
                request.headers_mut().remove(http::header::CONTENT_LENGTH);
                *request.body_mut() = Some(body.into());
            }
            None => pairs.push((param.to_owned(), cursor.to_owned())),
        }
        request.url_mut().set_query(None);
        if !pairs.is_empty() {
            request.url_mut().query_pairs_mut().extend_pairs(pairs);
        }
    }
}

/// The query of one of a page's links.
fn linked_query(page: &Received, relation: &str) -> Option<Vec<(String, String)>> {
    let url = page.url.join(&link(&page.headers, relation)?).ok()?;
    Some(url.query_pairs().into_owned().collect())
}

/// Those of the query and of a JSON body that have a value.
fn parameters(request: &Request) -> Vec<(String, String)> {
    let members = request.body().and_then(|body| json::members(body.as_bytes()?));
    let in_body = members
        .into_iter()
        .flatten()
        .filter_map(|(name, value)| Some((name, text_of(value.get())?)));
    let in_query = request.url().query_pairs().into_owned();
    in_query.filter(|(_, value)| !value.is_empty()).chain(in_body).collect()
}

/// Points a request at a reference, and gives its URL. The request's credentials are for one origin.
fn follow(request: &mut Request, base: &Url, reference: &str) -> Result<String, CallError> {
    let url = base
        .join(reference)
        .map_err(|why| unusable(format!("the address of the next page is no URL: {why}")))?;
    if url.origin() != request.url().origin() {
        return Err(unusable(format!(
            "the next page is at another origin, {}",
            url.origin().ascii_serialization()
        )));
    }
    *request.url_mut() = url.clone();
    Ok(url.into())
}
