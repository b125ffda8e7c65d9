//! The rows that an ORM has read, as the finishing of a page sees them.

use super::{
    Source, probe,
    spelling::{self, Plain},
};
use crate::{
    adapters::sql::error::unheld,
    page::{
        PageKey,
        cursor::stored::Stored,
        source::{
            fetched::{Fetched, KeyMatch},
            likeness::Likeness,
        },
    },
};

/// The probe of each row.
pub(super) struct Probes(pub(super) Source, pub(super) Vec<String>);

impl Probes {
    /// The type and the value of each sort column of a row.
    pub(super) fn values(&self, at: usize) -> Option<Vec<(String, Stored)>> {
        probe::read(self.0.orm.dialect, self.1.get(at)?)
    }
}

impl<Key: PageKey> Fetched<Key> for Probes {
    fn len(&self) -> usize {
        self.1.len()
    }

    fn key(&self, _: usize) -> Option<Key> {
        None
    }

    fn matching(&self, at: usize, key: &Key) -> KeyMatch {
        let (Some(parts), Some(values)) = (self.0.parts(key), self.values(at)) else {
            return KeyMatch::Other;
        };
        let matching =
            |(part, (name, value)): (&Plain, &(String, Stored))| match self.0.spell(part, name) {
                Some(spelled) if spelling::is_same(&spelled, value) => KeyMatch::Bound,
                _ => KeyMatch::Other,
            };
        KeyMatch::of_parts(parts.iter().zip(&values).map(matching))
    }

    fn stored(&self, at: usize) -> Result<Vec<Stored>, String> {
        let values = self.values(at).ok_or_else(|| unheld(self.0.sort[0].column))?;
        Ok(values.into_iter().map(|(_, value)| value).collect())
    }

    fn is_tied(&self, at: usize) -> bool {
        let Some([own, next]) = self.1.get(at..at + 2) else { return false };
        let are_same = || -> Option<bool> {
            let (own, next) = (self.values(at)?, self.values(at + 1)?);
            Some(own.iter().zip(&next).all(|(own, next)| own.1.is_same(&next.1)))
        };
        own == next || probe::has_other_numbers(own, next) && are_same() == Some(true)
    }

    fn may_tie(&self, at: usize) -> bool {
        let last = |at: usize| Some(self.values(at)?.pop()?.1);
        self.0.sort.len() > 1
            && last(at).zip(last(at + 1)).is_some_and(|(own, next)| own.is_same(&next))
    }

    fn prefers_stored(&self) -> bool {
        true
    }

    fn likeness(&self, stored: &[Stored]) -> Vec<Likeness> {
        stored.iter().map(Likeness::of_stored).collect()
    }

    /// An ORM shows only the sort columns.
    fn has_column_of(&self, _: &[Key]) -> bool {
        false
    }
}
