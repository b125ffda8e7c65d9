//! Decides where a page ends among the items that a handler returned, and which cursors it has.

use std::cell::OnceCell;

use crate::page::{
    cursor::choose::{Edge, Issuer},
    request::checked::Checked,
    source::{
        fetched::{Fetched, KeyMatch, NOT_UNIQUE, Origins, RowId},
        record::{Evidence, Fetches, Read},
    },
};

const CURSOR_IGNORED: &str = "the cursor was ignored: its own row came back. Return only the rows \
    strictly after `page.after()`, and check that the key holds the stored value exactly. To change the \
    rows of `page.fetch`, use `Batch::map`";

const DIRECTION_IGNORED: &str = "the request is for the page before its cursor, and the body returned \
    rows without asking for the direction. Walk the sort in reverse if `page.is_backward()`, or use \
    `page.fetch` or `page.keyset`, or remove `backward`";

const REVERSAL_IGNORED: &str = "the request is for a sort in reverse, and the body returned rows without \
    asking for the sort. Match on `page.sort()`, which then begins with `-`, or use `page.fetch` or \
    `page.keyset`, or remove `reversible`";

const OFFSET_IGNORED: &str = "the request is for a numbered page, and the body returned rows without asking \
    for its offset. Skip `page.offset()` rows, or use `page.fetch`, or remove `max_offset`";

const SEVERAL_THINNED: &str = "the handler calls `page.fetch` more than once and drops rows, so the list \
    would end early. Return all that it fetches, and leave some out with `Batch::retain`";

/// Where a page is cut from the items.
#[derive(Default)]
pub(super) struct Cut {
    pub(super) count: usize,
    pub(super) next: Option<String>,
    pub(super) prev: Option<String>,
    /// The cursor at the end of the list.
    pub(super) last: Option<String>,
    /// The cursor of each item that is sent, if the request asked for those.
    pub(super) of_items: Option<Vec<String>>,
}

/// The items that a handler returned, by their keys. Its methods fail with a cause for the log.
pub(super) struct Items<'a, Key> {
    pub(super) checked: &'a Checked<Key>,
    pub(super) issuer: &'a Issuer<Key>,
    pub(super) same: fn(&Key, &Key) -> bool,
    pub(super) count: usize,
    pub(super) key_at: &'a dyn Fn(usize) -> Key,
    /// See [`Evidence::are_rows`].
    pub(super) are_rows: bool,
    pub(super) fetches: Option<Fetches<Key>>,
    /// They are found only if the page needs a cursor.
    pub(super) origins: OnceCell<Result<Origins, &'static str>>,
}

impl<Key> Items<'_, Key> {
    /// `wants_last` says whether the page has a place for the cursor at the end of the list.
    pub(super) fn cut(&self, wants_last: bool) -> Result<Cut, String> {
        let Checked { limit, position, .. } = self.checked;
        let cursor = |edge: Edge<'_, Key>, backward: bool| {
            self.issuer.at(edge, backward, position.key.as_ref())
        };
        self.check_request_was_read()?;
        self.check_numbered()?;

        let (count, end) = if self.count > *limit {
            let end = self.edge(limit - 1)?;
            self.check_apart(&end, &self.edge(*limit)?)?;
            (*limit, Some(end))
        } else {
            self.end_of_short_page()?
        };
        let onward = end.map(|end| cursor(end, position.backward)).transpose()?;

        let mut back: Option<String> = None;
        if self.leads_back() {
            back = Some(cursor(self.start(count)?, !position.backward)?);
        }
        let (next, prev) = if position.backward { (back, onward) } else { (onward, back) };

        let last = match count.checked_sub(1) {
            _ if next.is_some() || !wants_last => None,
            Some(_) if position.backward => Some(cursor(self.start(count)?, false)?),
            Some(at) => Some(cursor(self.edge(at)?, false)?),
            None if position.is_start() => None,
            None => Some(self.issuer.again(position)?),
        };
        self.warn_of_ties();
        Ok(Cut { count, next, prev, last, of_items: None })
    }

    fn leads_back(&self) -> bool {
        self.checked.spec.backward
            && (!self.checked.position.is_start() || self.checked.skipped() > 0)
    }

    pub(super) fn fetched(&self) -> &[Box<dyn Fetched<Key>>] {
        self.fetches.as_ref().map_or(&[], |fetches| &fetches.all)
    }

    fn check_request_was_read(&self) -> Result<(), &'static str> {
        let Checked { limit, position, record, .. } = self.checked;
        let needs = [
            (position.backward, Read::Direction, DIRECTION_IGNORED),
            (self.checked.is_reversed, Read::Sort, REVERSAL_IGNORED),
            (self.checked.skipped() > 0, Read::Offset, OFFSET_IGNORED),
        ];
        for (is_needed, read, cause) in needs {
            if is_needed && self.count > 0 && !record.has(read) {
                return Err(cause);
            }
        }
        let Some(after) = &position.key else { return Ok(()) };
        let has_its_key =
            || (0..self.count.min(limit + 1)).any(|at| (self.same)(after, &(self.key_at)(at)));
        // After a fetch, another row can have the cursor's key, by being rounded to it.
        let is_another_row = || match self.fetched() {
            [] => false,
            // The fetch has looked for the cursor's row itself.
            _ if !position.stored.is_empty() => true,
            // A token need not be exact, and a body that reads the position can add items of its own.
            _ if self.issuer.reads_tokens() || self.checked.has_given_key => false,
            _ if record.has(Read::Position) => false,
            all => all
                .iter()
                .all(|rows| (0..rows.len()).all(|at| rows.matching(at, after) < KeyMatch::Decoded)),
        };
        if has_its_key() && !is_another_row() { Err(CURSOR_IGNORED) } else { Ok(()) }
    }

    /// `None` if the body fetched nothing.
    pub(super) fn origins(&self) -> Result<Option<&Origins>, &'static str> {
        let Some(Fetches { all, origins }) = &self.fetches else { return Ok(None) };
        let Checked { sort, limit, position, record, .. } = self.checked;
        let found = self.origins.get_or_init(|| {
            origins(&Evidence {
                fetches: all,
                record,
                count: self.count,
                key_at: self.key_at,
                are_rows: self.are_rows,
                sort,
                is_chosen: self.checked.is_chosen(),
                is_backward: position.backward,
                leads_back: self.leads_back(),
                needs_each_row: self.checked.wants_item_cursors,
                limit: *limit,
                after: (position.key.as_ref(), &position.stored),
            })
        });
        found.as_ref().map(Some).map_err(|cause| *cause)
    }

    /// The place of one item. If its row is not known, it is that of the last row that it can be.
    pub(super) fn edge(&self, index: usize) -> Result<Edge<'_, Key>, &'static str> {
        let row = match (self.origins()?, self.fetched()) {
            (Some(Origins::Thinned), [only]) => return Ok(Edge::of_row(&**only, only.len() - 1)),
            (Some(Origins::InPlace), _) => Some(RowId { fetch: 0, at: index }),
            (Some(Origins::Each(rows)), _) => rows[index],
            _ => None,
        };
        let row = row.map(|RowId { fetch, at }| (&*self.fetched()[fetch], at));
        Ok(Edge { key: Some((self.key_at)(index)), row })
    }

    /// Where a page of `count` items begins.
    fn start(&self, count: usize) -> Result<Edge<'_, Key>, &'static str> {
        match self.fetched() {
            [only]
                if only.len() > 0
                    && (count == 0 || matches!(self.origins()?, Some(Origins::Thinned))) =>
            {
                Ok(Edge::of_row(&**only, 0))
            }
            // With no row to turn around at, all that is left lies the other way, so the way back
            // begins at this end of the list.
            _ if self.count == 0 => Ok(Edge { key: None, row: None }),
            _ => self.edge(0),
        }
    }

    /// With no extra item, the list has ended, unless the handler has dropped rows that it fetched.
    /// Gives how many of the items belong to the page, and where it ends if the list goes on.
    fn end_of_short_page(&self) -> Result<(usize, Option<Edge<'_, Key>>), &'static str> {
        let (count, limit) = (self.count, self.checked.limit);
        if self.fetched().iter().all(|fetched| fetched.len() <= limit) {
            let end = self.is_cut_from_merged().then(|| self.edge(limit - 1)).transpose()?;
            return match end {
                Some(Edge { row: Some((rows, at)), .. }) if rows.is_tied(at) => Err(NOT_UNIQUE),
                end => Ok((count, end)),
            };
        }
        let [only] = self.fetched() else { return Err(SEVERAL_THINNED) };
        let only: &dyn Fetched<Key> = &**only;
        let (count, last) = match count.checked_sub(1).map(|at| self.edge(at)).transpose()? {
            None => (0, Edge::of_row(only, limit - 1)),
            // Any item may be the extra row, so the page covers that too.
            Some(extra) if matches!(self.origins()?, Some(Origins::Thinned)) => {
                return Ok((count, Some(extra)));
            }
            // The extra row belongs to the next page.
            Some(Edge { row: Some((_, at)), .. }) if at == limit => {
                let before = count.checked_sub(2).map(|at| self.edge(at)).transpose()?;
                // An item from another source can lie on either side of the rows that were dropped.
                let merged = before.filter(|before| before.row.is_none());
                (count - 1, merged.unwrap_or_else(|| Edge::of_row(only, limit - 1)))
            }
            // The rows after it are read again, in case the handler only had no room for them.
            Some(last) => (count, last),
        };
        match last.row {
            Some((_, at)) if only.is_tied(at) => Err(NOT_UNIQUE),
            _ => Ok((count, Some(last))),
        }
    }

    /// Whether the handler may have merged sources that each ended, and then cut off fetched rows to fill
    /// the page exactly.
    fn is_cut_from_merged(&self) -> bool {
        let (Checked { limit, record, .. }, fetched) = (self.checked, self.fetched());
        let lacks_its_end = |rows: &dyn Fetched<Key>| {
            let Some(last) = rows.len().checked_sub(1) else { return false };
            (0..self.count).all(|at| rows.matching(last, &(self.key_at)(at)) < KeyMatch::LastPart)
        };
        self.count == *limit
            && record.has(Read::Limit)
            && (fetched.len() > 1 || record.has(Read::Position))
            && fetched.iter().any(|rows| lacks_its_end(&**rows))
            && matches!(self.origins(), Ok(Some(Origins::Each(_))))
    }

    /// Checks that a cursor can fall between the last item of a page and the next.
    pub(super) fn check_apart(
        &self,
        last: &Edge<'_, Key>,
        next: &Edge<'_, Key>,
    ) -> Result<(), &'static str> {
        let is_tied = match (last.row, next.row) {
            (Some((rows, at)), _) if rows.is_tied(at) => true,
            // Their keys can be equal only because they are rounded.
            (Some((rows, at)), Some((others, next))) if std::ptr::addr_eq(rows, others) => {
                at == next
            }
            _ => last.key.iter().zip(&next.key).any(|(last, next)| (self.same)(last, next)),
        };
        if is_tied { Err(NOT_UNIQUE) } else { Ok(()) }
    }

    /// A tie inside a page loses nothing, but one at the end of some later page will be refused.
    fn warn_of_ties(&self) {
        let (Checked { sort, limit, choice, .. }, fetched) = (self.checked, self.fetched());
        let has_tied_rows =
            || fetched.iter().any(|rows| (0..rows.len()).any(|at| rows.is_tied(at)));
        let is_position = |key: &Key| {
            let has_it = |rows: &dyn Fetched<Key>| {
                (0..rows.len()).any(|at| rows.matching(at, key) == KeyMatch::Bound)
            };
            fetched.is_empty() || fetched.iter().any(|rows| has_it(&**rows))
        };
        // The rows of one fetch speak for its items, whose keys can be rounded.
        let has_tied_keys = || {
            let mut keys = (0..self.count.min(*limit)).map(self.key_at);
            let Some(mut before) = keys.next() else { return false };
            let is_tied = |key: Key| (self.same)(&std::mem::replace(&mut before, key), &before);
            keys.any(is_tied) && is_position(&before)
        };
        if has_tied_rows() || fetched.len() != 1 && has_tied_keys() {
            let fields: Vec<String> = sort.iter().map(ToString::to_string).collect();
            let message = format!(
                "the sort is not unique: two rows of a page are equal in `sort({})`. A page that ends \
                 between such rows will be a 500. End the sort with a unique field, such as `id`, and check \
                 that no join gives a row twice",
                fields.join(", ")
            );
            self.checked.warn_once(("tie", *choice), &message);
        }
    }
}
