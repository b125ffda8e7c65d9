//! The slots of a page's template, and what fills them.

use std::cell::Cell;

use serde::{Serialize, ser::Error as _};

use super::Page;
use crate::{
    json::write_str,
    template::{Describe, Member, Values},
};

/// One fact of a page. Its name in a template is the variant's, in snake case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum PageSlot {
    Items,
    Count,
    Limit,
    Total,
    Next,
    Prev,
    NextUrl,
    PrevUrl,
    NextQuery,
    PrevQuery,
    Last,
    HasMore,
    Done,
    Path,
}

impl PageSlot {
    /// Its type in JSON Schema.
    #[inline]
    pub(crate) fn json_type(self) -> &'static str {
        match self {
            Self::Items => "array",
            Self::Count | Self::Limit | Self::Total => "integer",
            Self::HasMore | Self::Done => "boolean",
            _ => "string",
        }
    }
}

impl Describe for PageSlot {
    #[inline]
    fn can_be_unset(self) -> bool {
        use PageSlot::*;
        !matches!(self, Items | Count | Limit | HasMore | Done | Path)
    }

    #[inline]
    fn meaning(self) -> &'static str {
        match self {
            Self::Items => "The items of this page.",
            Self::Count => "How many items this page has.",
            Self::Limit => "How many items a page can have.",
            Self::Total => "How many items the whole list has, in lists that count them.",
            Self::Next => "The cursor of the next page. The last page has none.",
            Self::Prev => "The cursor of the page before, in lists that have one.",
            Self::NextUrl => "The path and query of the next page. The last page has none.",
            Self::PrevUrl => "The path and query of the page before, in lists that have one.",
            Self::NextQuery => "The query of the next page. The last page has none.",
            Self::PrevQuery => "The query of the page before, in lists that have one.",
            Self::Last => "The cursor after the last item, also at the end of the list.",
            Self::HasMore => "Whether the list goes on.",
            Self::Done => "Whether the list has ended.",
            Self::Path => "The path of the list.",
        }
    }
}

struct Filling<'a, T> {
    page: &'a Page<T>,
    /// Why the items could not be written.
    failure: Cell<Option<serde_json::Error>>,
}

impl<T: Serialize> Page<T> {
    /// Appends the page's JSON, in its style.
    pub(crate) fn write_json(&self, out: &mut Vec<u8>) -> serde_json::Result<()> {
        let body = self.target.style.body();
        if let Some(name) = self.items_name.filter(|name| body.has_beside(PageSlot::Items, name)) {
            return Err(serde_json::Error::custom(format_args!(
                "`items = {name:?}` names a member that the page style has already; choose another"
            )));
        }
        let filling = Filling { page: self, failure: Cell::new(None) };
        body.render(&filling, out);
        filling.failure.take().map_or(Ok(()), Err)
    }
}

impl<T: Serialize> Filling<'_, T> {
    fn fill(&self, slot: PageSlot, out: &mut Vec<u8>) -> Option<()> {
        let (page, target) = (self.page, &self.page.target);
        let (next, prev) = (page.next_cursor(), page.prev_cursor());
        let mut plain = |value: &dyn ToString| out.extend(value.to_string().bytes());
        match slot {
            PageSlot::Items => self.failure.set(serde_json::to_writer(out, &page.items).err()),
            PageSlot::Count => plain(&page.items.len()),
            PageSlot::Limit => plain(&page.limit),
            PageSlot::Total => plain(&page.total?),
            PageSlot::HasMore => plain(&page.has_more),
            PageSlot::Done => plain(&!page.has_more),
            PageSlot::Next => write_str(out, next?),
            PageSlot::Prev => write_str(out, prev?),
            PageSlot::Last => write_str(out, page.last_cursor.as_deref().or(next)?),
            PageSlot::NextQuery => write_str(out, &target.query(next?, false)),
            PageSlot::PrevQuery => write_str(out, &target.query(prev?, true)),
            PageSlot::NextUrl => write_str(out, &target.url(next?, false)),
            PageSlot::PrevUrl => write_str(out, &target.url(prev?, true)),
            PageSlot::Path => write_str(out, &target.path),
        }
        Some(())
    }
}

impl<T: Serialize> Values<PageSlot> for Filling<'_, T> {
    fn write(&self, slot: PageSlot, out: &mut Vec<u8>) -> bool {
        self.fill(slot, out).is_some()
    }

    fn rename(&self, member: &Member<PageSlot>) -> Option<&str> {
        self.page.items_name.filter(|_| member.value.is(PageSlot::Items))
    }
}
