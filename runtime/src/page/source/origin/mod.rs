//! Which fetched row each item came from.
//!
//! A handler returns a list of its own making. It can convert the rows, round them, drop some, reorder
//! them, or merge in items from elsewhere, and its key need not be the sort columns. The evidence is each
//! item's key, each item's place, and what the body read from its request. Where that leaves two accounts
//! that would end the page at different rows, the page is refused.

mod merge;
mod table;

use self::table::Table;
use super::{
    fetched::{Fetched, KeyMatch, Origins, RowId},
    record::{Evidence, Read},
};
use crate::page::PageKey;

const REORDERED: &str = "the handler returns its rows in another order than `page.fetch` gave them, or \
    its key is not the sort columns. Leave the order to `sort(...)`, check that `key` and `columns(...)` \
    name the same values, and change the fetched rows only with `Batch::retain` and `Batch::map`";

const TWO_ROWS: &str = "an item's key and its place do not point to one fetched row, so it is not known \
    where the page ends. Give `Batch::new` all the rows as they were fetched, and change them only with \
    `Batch::retain` and `Batch::map`. Check too that `key` and `columns(...)` name the same values";

/// Fails with a cause for the log.
pub(super) fn origins<Key: PageKey>(evidence: &Evidence<'_, Key>) -> Result<Origins, &'static str> {
    let Evidence { fetches, count, limit, key_at, .. } = *evidence;
    if let [only] = fetches
        && count == only.len()
        // If the items at the page's edges are in their places, no other item can move a cursor.
        && [0, limit - 1, limit, count.saturating_sub(1)]
            .into_iter()
            .chain(0..if evidence.needs_each_row { count } else { 0 })
            .all(|at| at >= count || only.matching(at, &key_at(at)) >= KeyMatch::LastPart)
    {
        return Ok(Origins::InPlace);
    }
    let keys: Vec<Key> = (0..count).map(key_at).collect();
    match fetches {
        [only] if count == only.len() => of_as_many(evidence, &**only, &keys),
        [only] if count < only.len() => of_fewer(evidence, &**only, &keys),
        _ => merge::Merge::new(&Table::new(evidence, &keys)).origins(),
    }
}

/// There are as many items as rows, and the keys at the edges are not those of their rows.
fn of_as_many<Key: PageKey>(
    evidence: &Evidence<'_, Key>,
    fetched: &dyn Fetched<Key>,
    keys: &[Key],
) -> Result<Origins, &'static str> {
    let table = Table::new(evidence, keys);
    let merge = merge::Merge::new(&table);
    // A body that never read the position would repeat its own items on every page.
    let may_merge = evidence.record.has(Read::Position);
    if table.is_rounded_in_place() && !merge.rules_out_rounding(may_merge) {
        return Ok(Origins::InPlace);
    }
    let is_merged = may_merge && merge.is_sorted_in();
    let is_permuted = !is_merged && table.is_permuted();
    let points_elsewhere = merge.has_rows() && (is_merged || !evidence.are_rows);
    // A key that is another column of its row can have the values of other rows by chance.
    let is_other_column = || fetched.has_column_of(keys);
    match (is_merged, is_permuted) {
        (true, _) if points_elsewhere || !is_other_column() => merge.origins(),
        (_, true) if !evidence.are_rows || !is_other_column() => Err(REORDERED),
        _ if !points_elsewhere || is_other_column() => Ok(Origins::InPlace),
        _ if may_merge => merge.origins(),
        _ => Err(TWO_ROWS),
    }
}

/// The handler has dropped rows, or has cut the list short. A row that was cut must be read again for
/// the next page, and one that was dropped need not be.
fn of_fewer<Key: PageKey>(
    evidence: &Evidence<'_, Key>,
    fetched: &dyn Fetched<Key>,
    keys: &[Key],
) -> Result<Origins, &'static str> {
    let has_next_page = fetched.len() > evidence.limit;
    let may_be_cut =
        has_next_page && keys.len() == evidence.limit && evidence.record.has(Read::Limit);
    for least in [KeyMatch::Decoded, KeyMatch::LastPart] {
        let fits = |at: usize, key: &Key| fetched.matching(at, key) >= least;
        // Each item takes the first row that fits it, after the row of the item before.
        let mut unused = 0..fetched.len();
        let first_fit = |key: &Key| unused.find(|at| fits(*at, key));
        let Some(rows) = keys.iter().map(first_fit).collect::<Option<Vec<usize>>>() else {
            continue;
        };
        let has_rival = keys.last().zip(rows.last()).is_some_and(|(key, last)| {
            unused.any(|at| fits(at, key) && fetched.stored(at) != fetched.stored(*last))
        });
        let is_start = rows.last().is_some_and(|last| last + 1 == rows.len());
        return match has_rival {
            true if is_start && has_next_page && (may_be_cut || least == KeyMatch::Decoded) => {
                Err(TWO_ROWS)
            }
            true => Ok(Origins::Thinned),
            false => {
                Ok(Origins::Each(rows.into_iter().map(|at| Some(RowId { fetch: 0, at })).collect()))
            }
        };
    }
    let table = Table::new(evidence, keys);
    let merge = merge::Merge::new(&table);
    if merge.has_only_rows() {
        Err(REORDERED)
    } else if merge.has_rows() && evidence.record.has(Read::Position) {
        merge.origins()
    } else if may_be_cut {
        Err(TWO_ROWS)
    } else {
        Ok(Origins::Thinned)
    }
}
