//! What only some pages have: a number, values of the handler's, and a cursor for each item.

/// The values that [`Batch::meta`](crate::Batch::meta) was given, each by its name. A value is its JSON, or else
/// the reason why it has none.
pub(crate) type Meta = Vec<(String, Result<String, String>)>;

#[derive(Clone, Debug)]
pub(crate) struct Extras {
    /// How many items come before the page, if a client can ask for it by that.
    pub(crate) offset: Option<usize>,
    /// The most that a client can ask for, if the list has numbered pages.
    pub(crate) max_offset: Option<usize>,
    pub(super) meta: Meta,
    pub(super) item_cursors: Option<Vec<String>>,
}

impl Extras {
    /// The number of the page. One that begins between two numbered pages has none.
    #[inline]
    pub(super) fn number(&self, limit: usize) -> Option<usize> {
        self.offset.filter(|offset| offset % limit == 0).map(|offset| offset / limit + 1)
    }

    /// How many pages have items, and can be asked for by their numbers.
    #[inline]
    pub(super) fn pages(&self, limit: usize, total: u64) -> Option<u64> {
        Some(total.div_ceil(limit as u64).min((self.max_offset? / limit + 1) as u64))
    }

    /// The JSON of a value, unless that is null.
    #[inline]
    pub(super) fn meta(&self, name: &str) -> Option<&str> {
        let (_, json) = self.meta.iter().find(|(own, _)| own == name)?;
        json.as_deref().ok().filter(|json| *json != "null")
    }
}
