use serde::Serialize;

use crate::page::cursor::key;

/// The rows that a [`#[paginated]`](macro@crate::paginated) body returns, with more than a `Vec` can
/// say: a total, rows to leave out, or where a source continues.
///
/// ```
/// use api_envelope::{Batch, PageRequest, paginated};
///
/// #[paginated(sort(0 = asc))]
/// fn even(page: PageRequest<u32>) -> Batch<(u32,)> {
///     let rest = page.after().map_or(0, |last| last + 1)..10;
///     let rows = rest.take(page.fetch_limit()).map(|n| (n,)).collect();
///     Batch::new(rows).retain(|row| row.0 % 2 == 0).total(5)
/// }
///
/// let page = even("/?limit=4".parse()?)?;
/// assert_eq!((page.items(), page.total()), (&[(0,), (2,)][..], Some(5)));
/// assert!(page.next_cursor().is_some());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Batch<T> {
    pub(crate) rows: Vec<T>,
    /// For each row, whether it is sent. Empty if all are.
    pub(crate) kept: Vec<bool>,
    pub(crate) total: Option<u64>,
    pub(crate) continuation: Continuation,
}

/// What [`Batch::next`] was told.
#[derive(Clone, Debug)]
pub(crate) enum Continuation {
    Unsaid,
    End,
    /// The token, in the bytes of a key.
    Token(Vec<u8>),
    /// Why it could not be written.
    Failed(String),
}

impl<T> Batch<T> {
    /// The rows that the body would return as a `Vec`.
    pub fn new(rows: Vec<T>) -> Self {
        Self { rows, kept: Vec::new(), total: None, continuation: Continuation::Unsaid }
    }

    /// Says how many items the whole list has. It takes any integer; a negative one counts as unknown.
    pub fn total(self, total: impl TryInto<u64>) -> Self {
        Self { total: total.try_into().ok(), ..self }
    }

    /// Leaves out the rows for which `keep` is false, as after an access check. The walk goes on after
    /// them, so a page can be short, or empty, and still have a cursor.
    pub fn retain(mut self, mut keep: impl FnMut(&T) -> bool) -> Self {
        self.kept.resize(self.rows.len(), true);
        for (kept, row) in self.kept.iter_mut().zip(&self.rows) {
            *kept = *kept && keep(row);
        }
        self
    }

    /// For an `opaque` list: the source's token for what follows these rows, of the request's key
    /// type. `None` or an empty text ends the list.
    pub fn next(self, token: Option<impl Serialize>) -> Self {
        let mut bytes: Vec<u8> = Vec::new();
        let continuation = match token.map(|token| key::write(&token, &mut bytes)) {
            Some(Err(why)) => Continuation::Failed(why.to_string()),
            Some(Ok(())) if key::read::<String>(&bytes).as_deref() != Some("") => {
                Continuation::Token(bytes)
            }
            _ => Continuation::End,
        };
        Self { continuation, ..self }
    }
}

impl<T> From<Vec<T>> for Batch<T> {
    fn from(rows: Vec<T>) -> Self {
        Self::new(rows)
    }
}
