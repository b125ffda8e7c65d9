//! Checks that a numbered page has exactly the rows of its place.
//!
//! A cursor can continue from wherever a handler has ended its page. The next number cannot: it skips a fixed
//! count of the SELECT's rows. So the page must stand for all the rows up to there, and for no others.

use super::cut::Items;
use crate::page::source::fetched::Origins;

const MERGED: &str = "the request is for a numbered page, and the handler merges several fetches, or adds \
    items of its own. Each fetch skips the whole offset, so rows would be lost. Join the sources in one \
    SELECT with `UNION ALL`, or remove `max_offset`";

const END_UNKNOWN: &str = "the list has numbered pages, and the handler has dropped rows at the end of one, \
    so the next number could skip or repeat rows. Give `Batch::new` all the rows as they were fetched, and \
    leave some out with `Batch::retain`";

impl<Key> Items<'_, Key> {
    /// Fails with a cause for the log.
    pub(super) fn check_numbered(&self) -> Result<(), &'static str> {
        let (Some(offset), limit) = (self.checked.offset, self.checked.limit) else {
            return Ok(());
        };
        let only = match self.fetched() {
            [only] => only,
            // A merged first page is right, and its cursor goes on.
            [_, _, ..] if offset > 0 => return Err(MERGED),
            _ => return Ok(()),
        };
        let goes_on = only.len() > limit;
        if offset == 0 && !(goes_on && self.count <= limit) {
            return Ok(());
        }
        match self.origins()? {
            Some(Origins::Each(rows)) if rows.contains(&None) => {
                if offset > 0 {
                    Err(MERGED)
                } else {
                    Ok(())
                }
            }
            Some(Origins::Each(rows)) if goes_on => {
                let last = rows.iter().flatten().map(|row| row.at).max();
                if last >= Some(limit - 1) { Ok(()) } else { Err(END_UNKNOWN) }
            }
            Some(Origins::Thinned) if goes_on => Err(END_UNKNOWN),
            _ => Ok(()),
        }
    }
}
