//! Turns the rows that a handler returned into a page.

use super::{
    Page, PageKey,
    cursor::{self, Codec, Position},
    fetched::{Fetched, Fit, ListId, locate},
    key::{self, Return},
    link::Target,
    request::Checked,
};
use crate::error::BuiltinError;

pub(crate) const NOT_UNIQUE: &str = "the sort key is not unique: another row has the same key as the \
    last row of a page, and would be lost. End `sort(...)` with a unique field, such as `id`";

/// What is needed to finish a page once the handler's body has used up the request.
#[derive(Debug)]
pub struct Plan<Key> {
    checked: Checked<Key>,
    codec: Codec,
    target: Target,
    // With these, finishing needs no bound, and a type that is no key is one compile error.
    same: fn(&Key, &Key) -> bool,
    round_trip: fn(&Key) -> Return,
    issue: fn(&Codec, &Position<&Key>) -> Result<String, String>,
}

/// A place in the list that a cursor can name: an item's key, the row that was fetched, or both.
struct Edge<'a, Key> {
    key: Option<Key>,
    row: Option<(&'a Fetched<Key>, usize)>,
}

impl<'a, Key> Edge<'a, Key> {
    fn of_row(fetched: &'a Fetched<Key>, at: usize) -> Self {
        Self { key: fetched.key(at), row: Some((fetched, at)) }
    }
}

impl<Key> Plan<Key> {
    pub(super) fn new(checked: Checked<Key>, codec: Codec, target: Target) -> Self
    where
        Key: PageKey,
    {
        let (same, round_trip) = (key::same, key::round_trip);
        Self { checked, codec, target, same, round_trip, issue: Codec::issue }
    }

    pub(super) fn finish<T>(
        self,
        rows: Vec<T>,
        key_of: impl Fn(&T) -> Key,
    ) -> Result<Page<T>, BuiltinError> {
        let handler = self.checked.spec.handler;
        self.page(rows, key_of)
            .map_err(|cause| BuiltinError::internal(format!("`{handler}`: {cause}")))
    }

    fn page<T>(self, mut items: Vec<T>, key_of: impl Fn(&T) -> Key) -> Result<Page<T>, String> {
        let Checked { spec, limit, position, fetches } = &self.checked;
        let (fetches, returned) = (fetches.take(), ListId::of(&items));
        items.truncate(limit + 1);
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
        let (count, last) = if items.len() > *limit {
            let last = edge(limit - 1);
            self.check_apart(&last, &edge(*limit))?;
            (*limit, Some(last))
        } else {
            self.end_of_short_page(&fetches, items.len(), edge)?
        };
        let mut onward = last.map(|last| self.cursor(last, position.backward)).transpose()?;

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

        items.truncate(count);
        if position.backward {
            items.reverse();
            (onward, back) = (back, onward);
        }
        Ok(Page { items, next_cursor: onward, prev_cursor: back, target: self.target })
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

    /// A key alone names the place if it comes back from a cursor, and binds as its row is stored.
    fn cursor(&self, edge: Edge<'_, Key>, backward: bool) -> Result<String, String> {
        let trip = edge.key.as_ref().map(self.round_trip);
        let mut position = Position { key: edge.key.as_ref(), stored: Vec::new(), backward };
        let Some((rows, at)) = edge.row else {
            // What fails to be written fails with its own cause.
            let cursor = (self.issue)(&self.codec, &position)?;
            return match trip {
                None | Some(Return::Same) => Ok(cursor),
                Some(_) => {
                    Err("the key does not come back from its cursor as it went in, so rows \
                                would be lost. Give it a type whose `Serialize` and `Deserialize` \
                                keep all of its value"
                        .to_owned())
                }
            };
        };
        if trip != Some(Return::Same)
            || rows.may_tie(at)
            || position.key.is_some_and(|key| rows.fit(at, key) != Fit::Bound)
        {
            position.stored = rows.stored(at)?;
            // Now the key is only for `page.after()`.
            let readable = position.key.filter(|_| trip != Some(Return::Never));
            position.key = readable.or(self.checked.position.key.as_ref());
        }
        (self.issue)(&self.codec, &position).or_else(|why| {
            let is_spare = !position.stored.is_empty() && why.contains(cursor::TOO_LONG);
            if is_spare {
                (self.issue)(&self.codec, &Position { key: None, ..position })
            } else {
                Err(why)
            }
        })
    }
}
