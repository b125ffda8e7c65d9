//! What a `#[paginated]` function returns.

mod cut;
pub(crate) mod extras;
mod fill;
pub(crate) mod finish;
mod item_cursors;
pub(super) mod link;
mod numbered;
mod reach;
pub(crate) mod schema;
pub(crate) mod slot;
pub(crate) mod style;

use std::{convert::Infallible, error::Error, fmt, sync::Arc, time::Duration};

use http::StatusCode;
use serde::{
    Serialize, Serializer,
    ser::{Error as _, SerializeStruct},
};

use self::{extras::Extras, link::Target, reach::OtherWays};
use crate::{
    error::{ApiError, BuiltinError, Codes, Facts, Retry},
    json::Raw,
};

/// One page of a list. It serializes in the [`PageStyle`](crate::PageStyle) of its request.
#[derive(Clone, Debug)]
pub struct Page<T> {
    pub(super) items: Vec<T>,
    pub(super) next_cursor: Option<String>,
    pub(super) prev_cursor: Option<String>,
    /// The cursor at the end of the list, if the style has a place for it.
    pub(super) last_cursor: Option<String>,
    pub(super) has_more: bool,
    pub(super) limit: usize,
    pub(super) total: Option<u64>,
    /// The list's own name for the member that holds the items.
    pub(super) items_name: Option<&'static str>,
    pub(super) extras: Extras,
    target: Arc<Target>,
    other_ways: OtherWays,
}

impl<T> Page<T> {
    /// The items, in the order of the sort.
    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// The items, owned.
    pub fn into_items(self) -> Vec<T> {
        self.items
    }

    /// The cursor of the next page, if more items exist.
    pub fn next_cursor(&self) -> Option<&str> {
        self.other_ways.note_asked();
        self.next_cursor.as_deref()
    }

    /// The cursor of the page before. Only a `backward` handler issues it.
    pub fn prev_cursor(&self) -> Option<&str> {
        self.other_ways.note_asked();
        self.prev_cursor.as_deref()
    }

    /// How many items the page can hold: what the request asked for, or else the list's default, and at most the
    /// list's maximum.
    pub fn limit(&self) -> usize {
        self.limit
    }

    /// How many items the whole list has, if the handler [said so](crate::Batch::total).
    pub fn total(&self) -> Option<u64> {
        self.total
    }

    /// The value of the `link` header. Its references are relative to the request's URL, unless the style
    /// has a [base](crate::PageStyle::link_base). `None` with no cursor, if it would be over 3 KiB, or if
    /// the request was [built](crate::PageRequest::builder), and so has no URL.
    pub fn link(&self) -> Option<String> {
        let link = self.target.link(self.next_cursor.as_deref(), self.prev_cursor.as_deref());
        link.inspect(|_| self.other_ways.note_asked())
    }

    /// Converts the items and keeps all else, for a handler that calls a paginated function and sends another
    /// type. It runs only for the page's own items. Inside the paginated function, use
    /// [`Batch::map`](crate::Batch::map).
    ///
    /// ```
    /// use api_envelope::{PageRequest, paginated};
    ///
    /// #[paginated(sort(0 = asc))]
    /// fn ids(page: PageRequest<u32>) -> Vec<(u32,)> {
    ///     (page.after().map_or(1, |last| last + 1)..9).take(page.fetch_limit()).map(|id| (id,)).collect()
    /// }
    ///
    /// let urls = ids("/apps?limit=2".parse()?)?.map(|(id,)| format!("/apps/{id}"));
    /// assert_eq!(urls.items(), ["/apps/1", "/apps/2"]);
    /// assert!(urls.next_cursor().is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Page<U> {
        let Self {
            items,
            next_cursor,
            prev_cursor,
            last_cursor,
            has_more,
            limit,
            total,
            items_name,
            extras,
            target,
            other_ways,
        } = self;
        let items = items.into_iter().map(convert).collect();
        Page {
            items,
            next_cursor,
            prev_cursor,
            last_cursor,
            has_more,
            limit,
            total,
            items_name,
            extras,
            target,
            other_ways,
        }
    }

    #[cfg(any(feature = "actix", feature = "axum", feature = "mcp"))]
    pub(crate) fn style(&self) -> &style::PageStyle {
        &self.target.style
    }

    /// A tool's output schema knows nothing of `items = "…"`.
    #[cfg(feature = "mcp")]
    pub(crate) fn without_items_name(self) -> Self {
        Self { items_name: None, ..self }
    }
}

impl<T: Serialize> Serialize for Page<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !self.target.style.has_stock_body() || self.items_name.is_some() {
            let mut json: Vec<u8> = Vec::new();
            self.write_json(&mut json).map_err(S::Error::custom)?;
            return Raw(json).serialize(serializer);
        }
        // The default style does not go through JSON, so its items are whole in any format.
        let cursors = [("next_cursor", &self.next_cursor), ("prev_cursor", &self.prev_cursor)];
        let cursors =
            cursors.into_iter().filter_map(|(name, cursor)| Some((name, cursor.as_ref()?)));
        let mut page = serializer
            .serialize_struct("Page", 1 + cursors.clone().count() + self.total.iter().len())?;
        page.serialize_field("items", &self.items)?;
        for (name, cursor) in cursors {
            page.serialize_field(name, cursor)?;
        }
        self.total.iter().try_for_each(|total| page.serialize_field("total", total))?;
        page.end()
    }
}

/// Why a `#[paginated]` function gave no page. It answers as the error that it holds.
#[derive(Debug)]
#[non_exhaustive]
pub enum PageError<E = Infallible> {
    /// The request was refused, or the rows that the body returned cannot be paged.
    Builtin(BuiltinError),
    /// The body's own error.
    Handler(E),
}

/// Evaluates `$then` on whichever error is held.
macro_rules! held {
    ($self:ident, $error:ident => $then:expr) => {
        match $self {
            PageError::Builtin($error) => $then,
            PageError::Handler($error) => $then,
        }
    };
}

impl<E> From<BuiltinError> for PageError<E> {
    fn from(error: BuiltinError) -> Self {
        Self::Builtin(error)
    }
}

impl<'a, E: ApiError + Send + Sync + 'a> From<PageError<E>>
    for Box<dyn ApiError + Send + Sync + 'a>
{
    fn from(error: PageError<E>) -> Self {
        Box::new(error)
    }
}

impl<E: fmt::Display> fmt::Display for PageError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        held!(self, error => error.fmt(f))
    }
}

impl<E: Error> Error for PageError<E> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        held!(self, error => error.source())
    }
}

#[diagnostic::do_not_recommend]
impl<E: ApiError> ApiError for PageError<E> {
    fn code(&self) -> &str {
        held!(self, error => error.code())
    }

    fn status(&self) -> StatusCode {
        held!(self, error => error.status())
    }

    fn retry(&self) -> Retry {
        held!(self, error => error.retry())
    }

    fn retry_after(&self) -> Option<Duration> {
        held!(self, error => error.retry_after())
    }

    fn describe(&self, facts: &mut Facts) {
        held!(self, error => error.describe(facts));
    }

    fn codes(codes: &mut Codes) {
        E::codes(codes);
    }
}
