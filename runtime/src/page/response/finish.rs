//! Turns the rows that a handler returned into a page.

use std::sync::Arc;

use super::{link::Target, slot::PageSlot};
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
        source::{
            batch::Continuation,
            fetched::{Fetched, ListId, locate},
        },
    },
};

pub(crate) const NOT_UNIQUE: &str = "the sort key is not unique: another row has the same key as the \
    last row of a page, and would be lost. End `sort(...)` with a unique field, such as `id`";

/// What is needed to finish a page once the handler's body has used up the request.
#[derive(Debug)]
pub struct Plan<Key> {
    checked: Checked<Key>,
    issuer: Issuer<Key>,
    target: Arc<Target>,
    /// Whether the client asked for the items before a cursor, so that more lies that way.
    is_before: bool,
    // With these, finishing needs no bound, and a type that is no key is one compile error.
    same: fn(&Key, &Key) -> bool,
    read: fn(&[u8]) -> Option<Key>,
}

/// Where a page is cut from the rows.
#[derive(Default)]
struct Cut {
    count: usize,
    next: Option<String>,
    prev: Option<String>,
    /// The cursor at the end of the list.
    last: Option<String>,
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
        let issuer = Issuer::new(codec, hooks, checked.spec.handler, target.style.before.is_some());
        Self { checked, issuer, target, is_before, same: key::same, read: key::read }
    }

    /// `key_of` gets the number of the sort.
    pub(crate) fn finish<T>(
        self,
        batch: Batch<T>,
        key_of: impl Fn(usize, &T) -> Key,
    ) -> Result<Page<T>, BuiltinError> {
        let cut = match batch.continuation {
            Continuation::Unsaid => self.cut(&batch.rows, |item| key_of(self.checked.choice, item)),
            _ => Err(
                "`Batch::next` is for a source that has its own tokens. Remove it, or add `opaque`"
                    .to_owned(),
            ),
        };
        self.page(batch, cut)
    }

    /// The source's token comes after all of its rows, so all are sent, also beyond the limit.
    pub(crate) fn finish_opaque<T>(self, batch: Batch<T>) -> Result<Page<T>, BuiltinError> {
        let next = match &batch.continuation {
            Continuation::Unsaid if !batch.rows.is_empty() => Err(
                "an `opaque` list must say where it goes on. Return `Batch::new(rows).next(token)`, \
                 with `None` at the end".to_owned(),
            ),
            Continuation::Unsaid | Continuation::End => Ok(None),
            Continuation::Failed(why) => Err(format!("the token failed to serialize: {why}")),
            Continuation::Token(bytes) => self.after_token(bytes).map(Some),
        };
        let cut = next.map(|next| Cut { count: batch.rows.len(), next, ..Cut::default() });
        self.page(batch, cut)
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
        self.cursor(Edge { key: Some(token), row: None }, false)
    }

    fn page<T>(self, batch: Batch<T>, cut: Result<Cut, String>) -> Result<Page<T>, BuiltinError> {
        let Cut { count, next, prev, last } = cut.map_err(|cause| self.checked.blame(cause))?;
        let (mut items, mut kept) = (batch.rows, batch.kept.into_iter());
        items.truncate(count);
        if kept.len() > 0 {
            items.retain(|_| kept.next().unwrap_or(true));
        }
        if self.checked.position.backward {
            items.reverse();
        }
        Ok(Page {
            items,
            has_more: if self.is_before { prev.is_some() } else { next.is_some() },
            next_cursor: next,
            prev_cursor: prev,
            last_cursor: last,
            limit: self.checked.limit,
            total: batch.total,
            items_name: self.checked.spec.items,
            target: self.target,
        })
    }

    #[allow(clippy::ptr_arg)]
    fn cut<T>(&self, rows: &Vec<T>, key_of: impl Fn(&T) -> Key) -> Result<Cut, String> {
        let Checked { spec, limit, position, fetches, .. } = &self.checked;
        let (fetches, returned) = (fetches.take(), ListId::of(rows));
        let items = &rows[..rows.len().min(limit + 1)];
        // With stored values, two rows can have one key. `page.fetch` looks for the row itself.
        if let Some(after) = &position.key
            && (position.stored.is_empty() || fetches.is_empty())
            && items.iter().any(|item| (self.same)(after, &key_of(item)))
        {
            return Err("the cursor was ignored: its own row came back. \
                        Return only the rows strictly after `page.after()`, and check that the key \
                        holds the stored value exactly"
                .to_owned());
        }

        let key_at = |index: usize| items.get(index).map(&key_of);
        let edge = |index: usize| Edge {
            key: key_at(index),
            row: locate(&fetches, returned, index, key_at),
        };
        let (count, end) = if items.len() > *limit {
            let end = edge(limit - 1);
            self.check_apart(&end, &edge(*limit))?;
            (*limit, Some(end))
        } else {
            self.end_of_short_page(&fetches, items.len(), edge)?
        };
        let onward = end.map(|end| self.cursor(end, position.backward)).transpose()?;

        let mut back: Option<String> = None;
        if spec.backward && !position.is_start() {
            // With no row to turn around at, all that is left lies the other way, so the way back
            // begins at this end of the list.
            let first = match fetches.as_slice() {
                [only] if count == 0 && only.len() > 0 => Edge::of_row(only, 0),
                _ => edge(0),
            };
            back = Some(self.cursor(first, !position.backward)?);
        }
        let (next, prev) = if position.backward { (back, onward) } else { (onward, back) };

        let last = match count.checked_sub(1) {
            _ if next.is_some() || !self.target.style.body().mentions(PageSlot::Last) => None,
            Some(at) => Some(self.cursor(edge(if position.backward { 0 } else { at }), false)?),
            None if position.is_start() => None,
            None => Some(self.issuer.again(position)?),
        };
        Ok(Cut { count, next, prev, last })
    }

    fn cursor(&self, edge: Edge<'_, Key>, backward: bool) -> Result<String, String> {
        self.issuer.at(edge, backward, self.checked.position.key.as_ref())
    }

    /// With no extra item, the list has ended, unless the handler has dropped rows that it fetched.
    /// Gives how many of the items belong to the page, and where it ends if the list goes on.
    fn end_of_short_page<'a>(
        &self,
        fetches: &'a [Fetched<Key>],
        count: usize,
        edge: impl Fn(usize) -> Edge<'a, Key>,
    ) -> Result<(usize, Option<Edge<'a, Key>>), String> {
        let limit = self.checked.limit;
        if fetches.iter().all(|fetched| fetched.len() <= limit) {
            return Ok((count, None));
        }
        let [only] = fetches else {
            return Err(
                "the handler calls `page.fetch` more than once and drops rows, so the list \
                        would end early. Return all that it fetches, or filter in the SELECT"
                    .to_owned(),
            );
        };
        let (count, last) = match count.checked_sub(1).map(edge) {
            None => (0, Edge::of_row(only, limit - 1)),
            // The extra row belongs to the next page.
            Some(Edge { row: Some((_, at)), .. }) if at == limit => {
                (count - 1, Edge::of_row(only, limit - 1))
            }
            // The rows after it are read again, in case the handler only had no room for them.
            Some(last @ Edge { row: Some(_), .. }) => (count, last),
            // It may be any row, so the page covers them all.
            Some(_) => return Ok((count, Some(Edge::of_row(only, limit)))),
        };
        let next = last.row.map(|(_, at)| (only, at + 1));
        self.check_apart(&last, &Edge { key: None, row: next })?;
        Ok((count, Some(last)))
    }

    /// Checks that a cursor can fall between the last item of a page and the next.
    fn check_apart(&self, last: &Edge<'_, Key>, next: &Edge<'_, Key>) -> Result<(), String> {
        let is_tied = match (last.row, next.row) {
            (Some((rows, at)), Some((others, next)))
                if std::ptr::eq(rows, others) && at != next =>
            {
                if next < at {
                    return Err("the handler returns its rows in another order than `page.fetch` \
                                gave them. Leave the order to `sort(...)`"
                        .to_owned());
                }
                rows.stored(at).is_ok_and(|stored| Ok(stored) == rows.stored(at + 1))
            }
            _ => last.key.iter().zip(&next.key).any(|(last, next)| (self.same)(last, next)),
        };
        if is_tied { Err(NOT_UNIQUE.to_owned()) } else { Ok(()) }
    }
}
