//! A cursor for each item of a page.
//!
//! A page's own cursors need to know only the rows at its ends. Here every item is such an end, in both directions.

use super::{Page, cut::Items};
use crate::{
    error::BuiltinError,
    page::{
        cursor::choose::Edge,
        source::fetched::{KeyMatch, Origins, RowId},
    },
};

pub(super) const OPAQUE: &str = "an `opaque` list has a token only for the end of a page, so its items \
    cannot have cursors. Remove `with_item_cursors`";

const UNKNOWN_ROW: &str = "each item needs a cursor, and it is not known which fetched row an item came \
    from. Give `Batch::new` all the rows as they were fetched, and change them only with `Batch::retain` \
    and `Batch::map`";

impl<T> Page<T> {
    /// One cursor for each of the [items](Self::items), in their order, as the edges of a Relay connection need.
    ///
    /// Such a cursor leads to the items after its own. In a request that walks
    /// [backward](crate::PageRequestBuilder::backward), it leads to those before.
    ///
    /// They are made only for a request [that asks for them](crate::PageRequest::with_item_cursors). For any other
    /// page this fails, as an internal error.
    ///
    /// ```
    /// use api_envelope::{PageRequest, paginated};
    ///
    /// #[paginated(sort(0 = asc))]
    /// fn numbers(page: PageRequest<u32>) -> Vec<(u32,)> {
    ///     (page.after().map_or(1, |last| last + 1)..6).take(page.fetch_limit()).map(|n| (n,)).collect()
    /// }
    ///
    /// let page = numbers(PageRequest::builder("numbers").build()?.with_item_cursors())?;
    /// let third: &str = &page.item_cursors()?[2];
    /// let rest = numbers(PageRequest::builder("numbers").cursor(Some(third)).build()?)?;
    /// assert_eq!(rest.items(), [(4,), (5,)]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn item_cursors(&self) -> Result<&[String], BuiltinError> {
        self.other_ways.note_asked();
        self.extras.item_cursors.as_deref().ok_or_else(|| {
            BuiltinError::internal(
                "the items of this page have no cursors. Call `with_item_cursors` on the request, \
                 before you pass it to the paginated function",
            )
        })
    }
}

impl<Key> Items<'_, Key> {
    /// The cursors of those among the first `count` items that are sent. Fails with a cause for the log.
    pub(super) fn cursors(
        &self,
        count: usize,
        are_sent: impl Iterator<Item = bool>,
    ) -> Result<Vec<String>, String> {
        if count == 0 {
            return Ok(Vec::new());
        }
        match self.origins()? {
            Some(Origins::Thinned) => return Err(UNKNOWN_ROW.to_owned()),
            Some(Origins::Each(rows)) => self.check_rows_are_certain(rows)?,
            _ => {}
        }
        let edges: Vec<Edge<'_, Key>> =
            (0..count).map(|at| self.edge(at)).collect::<Result<_, _>>()?;
        edges.windows(2).try_for_each(|pair| self.check_apart(&pair[0], &pair[1]))?;
        let earlier = self.checked.position.key.as_ref();
        let sent = edges.into_iter().zip(are_sent).filter(|(_, is_sent)| *is_sent);
        sent.map(|(edge, _)| self.issuer.both_ways(edge, earlier)).collect()
    }

    /// Checks that no item fits a dropped row beside its own just as well, as a rounded key can.
    fn check_rows_are_certain(&self, rows: &[Option<RowId>]) -> Result<(), &'static str> {
        let fetched = self.fetched();
        let mut is_taken: Vec<Vec<bool>> = fetched.iter().map(|it| vec![false; it.len()]).collect();
        rows.iter().flatten().for_each(|row| is_taken[row.fetch][row.at] = true);
        for (index, row) in rows.iter().enumerate() {
            let Some(RowId { fetch, at }) = *row else { continue };
            let (key, all) = ((self.key_at)(index), &fetched[fetch]);
            let own: KeyMatch = all.matching(at, &key);
            let is_rival = |other: usize| {
                is_taken[fetch].get(other) == Some(&false) && all.matching(other, &key) >= own
            };
            if is_rival(at.wrapping_sub(1)) || is_rival(at + 1) {
                return Err(UNKNOWN_ROW);
            }
        }
        Ok(())
    }
}
