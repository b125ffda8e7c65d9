//! Fills the slots of a page's template.

use std::cell::Cell;

use serde::{Serialize, ser::Error as _};

use super::{Page, slot::PageSlot};
use crate::{
    json::write_str,
    template::{Member, Values},
};

const NEED_URL: [PageSlot; 5] = [
    PageSlot::NextQuery,
    PageSlot::PrevQuery,
    PageSlot::NextUrl,
    PageSlot::PrevUrl,
    PageSlot::Path,
];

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
        if !self.target.has_url && NEED_URL.into_iter().any(|slot| body.mentions(slot)) {
            return Err(serde_json::Error::custom(
                "the page style has a slot for a URL, a query or a path, and a request from \
                 `PageRequest::builder` has none. Send the page's items and cursors in a type of your own",
            ));
        }
        let filling = Filling { page: self, failure: Cell::new(None) };
        body.render(&filling, out);
        filling.failure.take().map_or(Ok(()), Err)
    }
}

impl<T: Serialize> Filling<'_, T> {
    fn fill(&self, slot: PageSlot, out: &mut Vec<u8>) -> Option<()> {
        let (page, target) = (self.page, &self.page.target);
        let (next, prev) = (page.next_cursor.as_deref(), page.prev_cursor.as_deref());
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
            PageSlot::Offset => plain(&page.extras.offset?),
            PageSlot::Page => plain(&page.extras.number(page.limit)?),
            PageSlot::Pages => plain(&page.extras.pages(page.limit, page.total?)?),
            PageSlot::Meta(name) => out.extend_from_slice(page.extras.meta(name)?.as_bytes()),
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
