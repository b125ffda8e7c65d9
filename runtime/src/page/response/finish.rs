//! Turns the rows that a handler returned into a page.

use std::{cell::OnceCell, mem, sync::Arc};

use super::{
    cut::{Cut, Items},
    extras::{Extras, Meta},
    item_cursors,
    link::Target,
    reach::OtherWays,
    slot::PageSlot,
};
use crate::{
    error::BuiltinError,
    page::{
        Batch, Page, PageKey,
        cursor::{
            Codec,
            choose::{Edge, Issuer},
            key,
        },
        request::{checked::Checked, spec::Hooks},
        source::batch::{Continuation, Unmapped},
    },
};

/// What is needed to finish a page once the handler's body has used up the request.
#[derive(Debug)]
pub struct Plan<Key> {
    checked: Checked<Key>,
    /// A plan is part of its handler's future, which the framework allocates. glibc is much slower to
    /// allocate 1 KiB or more, and this box keeps a small handler under that.
    issuer: Box<Issuer<Key>>,
    target: Arc<Target>,
    /// Whether the client asked for the items before a cursor, so that more lies that way.
    is_before: bool,
    // With these, finishing needs no bound, and a type that is no key is one compile error.
    same: fn(&Key, &Key) -> bool,
    read: fn(&[u8]) -> Option<Key>,
}

impl<Key> Plan<Key> {
    pub(crate) fn new(
        checked: Checked<Key>,
        codec: Codec,
        target: Arc<Target>,
        hooks: Hooks<Key>,
        is_before: bool,
    ) -> Self
    where
        Key: PageKey,
    {
        // The builder takes every cursor by one method, so a cursor for it must say which way it leads.
        let has_before_param = target.has_url && target.style.before.is_some();
        let issuer = Issuer::new(codec, hooks, checked.spec.handler, has_before_param);
        Self {
            checked,
            issuer: Box::new(issuer),
            target,
            is_before,
            same: key::same,
            read: key::read,
        }
    }

    /// `key_of` gets the number of the sort.
    pub(crate) fn finish<Row, Item>(
        self,
        batch: Batch<Row, Item>,
        unmapped: Unmapped<Row, Item>,
        key_of: impl Fn(usize, &Row) -> Key,
    ) -> Result<Page<Item>, BuiltinError> {
        let items = Items {
            checked: &self.checked,
            issuer: &self.issuer,
            same: self.same,
            count: batch.rows.len(),
            key_at: &|at| key_of(self.checked.choice, &batch.rows[at]),
            are_rows: batch.has_chosen_items(),
            fetches: self.checked.record.take(),
            origins: OnceCell::new(),
        };
        let cut = match batch.continuation {
            Continuation::Unsaid => items.cut(self.target.style.body().mentions(PageSlot::Last)),
            _ => Err(
                "`Batch::next` is for a source that has its own tokens. Remove it, or add `opaque`"
                    .to_owned(),
            ),
        };
        let cut = cut.and_then(|cut| match self.checked.wants_item_cursors {
            true => Ok(Cut { of_items: Some(items.cursors(cut.count, batch.are_sent())?), ..cut }),
            false => Ok(cut),
        });
        drop(items);
        self.page(batch, unmapped, cut)
    }

    /// The source's token comes after all of its rows, so all are sent, also beyond the limit.
    pub(crate) fn finish_opaque<Row, Item>(
        self,
        batch: Batch<Row, Item>,
        unmapped: Unmapped<Row, Item>,
    ) -> Result<Page<Item>, BuiltinError> {
        let next = match &batch.continuation {
            _ if self.checked.wants_item_cursors => Err(item_cursors::OPAQUE.to_owned()),
            Continuation::Unsaid if !batch.rows.is_empty() => Err(
                "an `opaque` list must say where it goes on. Return `Batch::new(rows).next(token)`, \
                 with `None` at the end".to_owned(),
            ),
            Continuation::Unsaid | Continuation::End => Ok(None),
            Continuation::Failed(why) => Err(format!("the token failed to serialize: {why}")),
            Continuation::Token(bytes) => self.after_token(bytes).map(Some),
        };
        let cut = next.map(|next| Cut { count: batch.rows.len(), next, ..Cut::default() });
        self.page(batch, unmapped, cut)
    }

    fn after_token(&self, bytes: &[u8]) -> Result<String, String> {
        let token = (self.read)(bytes).ok_or_else(|| {
            format!(
                "`Batch::next` must get a token of the request's key type, `{}`",
                std::any::type_name::<Key>()
            )
        })?;
        if self.checked.position.key.as_ref().is_some_and(|after| (self.same)(after, &token)) {
            return Err("the cursor was ignored: its own token came back. Pass `page.after()` to the source".to_owned());
        }
        self.issuer.at(Edge { key: Some(token), row: None }, false, None)
    }

    fn extras(
        &self,
        meta: Meta,
        item_cursors: Option<Vec<String>>,
    ) -> Result<Extras, BuiltinError> {
        let (checked, style) = (&self.checked, &self.target.style);
        for (name, json) in &meta {
            if let Err(why) = json {
                return Err(checked.blame(format_args!("`meta.{name}` failed to serialize: {why}")));
            }
            if !style.has_meta(name) {
                checked.warn_once(("meta", 0), &format_args!(
                    "the page style has no slot `meta.{name}`, so that value of `Batch::meta` is not sent. \
                     Add a member such as `{name:?}?: meta.{name}` to the contract's `page_style!`"
                ));
            }
        }
        let max_offset = style.max_offset_of(checked.spec);
        Ok(Extras { offset: checked.offset, max_offset, meta, item_cursors })
    }

    fn page<Row, Item>(
        self,
        mut batch: Batch<Row, Item>,
        unmapped: Unmapped<Row, Item>,
        cut: Result<Cut, String>,
    ) -> Result<Page<Item>, BuiltinError> {
        let Cut { count, next, prev, last, of_items } =
            cut.map_err(|cause| self.checked.blame(cause))?;
        let (total, mut extras) = (batch.total, self.extras(mem::take(&mut batch.meta), of_items)?);
        let mut items =
            batch.into_items(count, unmapped).map_err(|cause| self.checked.blame(cause))?;
        if self.checked.position.backward {
            items.reverse();
            extras.item_cursors.iter_mut().for_each(|cursors| cursors.reverse());
        }
        let other_ways = OtherWays::new(
            self.checked.spec.handler,
            self.issuer.reads_tokens(),
            self.checked.position.backward,
        );
        Ok(Page {
            items,
            has_more: if self.is_before { prev.is_some() } else { next.is_some() },
            next_cursor: next,
            prev_cursor: prev,
            last_cursor: last,
            limit: self.checked.limit,
            total,
            items_name: self.checked.spec.items,
            extras,
            target: self.target,
            other_ways,
        })
    }
}
