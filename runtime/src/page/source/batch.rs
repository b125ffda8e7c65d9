use serde::Serialize;

use crate::page::{cursor::key, response::extras::Meta};

/// The rows that a [`#[paginated]`](macro@crate::paginated) body returns, with more than a `Vec` can
/// say: which rows to leave out, the item that a client gets for each, a total, values for the page's body, or
/// where a source continues.
///
/// A page continues from the row that ends it, so it must know which row that is. Give [`new`](Self::new)
/// the rows as you read them, and change them with [`retain`](Self::retain) and [`map`](Self::map), which
/// keep each item beside its row. The sort names fields of `Row`, and the page holds `Item`.
///
/// ```
/// use api_envelope::{Batch, PageRequest, paginated};
///
/// struct Row {
///     id: u32,
/// }
///
/// #[paginated(sort(id = asc))]
/// fn even(page: PageRequest<u32>) -> Batch<Row, String> {
///     let rest = page.after().map_or(0, |last| last + 1)..10;
///     let rows = rest.take(page.fetch_limit()).map(|id| Row { id }).collect();
///     Batch::new(rows).retain(|row| row.id % 2 == 0).map(|row| format!("#{}", row.id)).total(5)
/// }
///
/// let page = even("/?limit=4".parse()?)?;
/// assert_eq!(page.items(), ["#0", "#2"]);
/// assert!(page.next_cursor().is_some() && page.total() == Some(5));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Batch<Row, Item = Row> {
    pub(crate) rows: Vec<Row>,
    /// For each row, whether it is sent. Empty if all are.
    kept: Vec<bool>,
    /// After `map`, the item of each row that was kept until then.
    items: Option<Vec<Option<Item>>>,
    pub(crate) total: Option<u64>,
    pub(crate) meta: Meta,
    pub(crate) continuation: Continuation,
}

/// Turns the rows of a batch that was never mapped into its items, which have the same type.
///
/// The macro supplies it wherever the two types are one. A batch cannot hold it, because `Batch<T>` would
/// then no longer be covariant in `T`.
pub(crate) type Unmapped<Row, Item> = Option<fn(Vec<Row>) -> Vec<Item>>;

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
        Self {
            rows,
            kept: Vec::new(),
            items: None,
            total: None,
            meta: Meta::new(),
            continuation: Continuation::Unsaid,
        }
    }
}

impl<Row, Item> Batch<Row, Item> {
    /// Says how many items the whole list has. It takes any integer; a negative one counts as unknown.
    pub fn total(self, total: impl TryInto<u64>) -> Self {
        Self { total: total.try_into().ok(), ..self }
    }

    /// Gives a value for the slot `meta.NAME` of the contract's [`page_style!`](crate::page_style).
    ///
    /// A later value replaces an earlier one of the same name, and `None` leaves the slot unset. A value that has no
    /// slot is not sent, and gets one warning in the log. One that fails to serialize as JSON is a logged 500.
    ///
    /// ```
    /// use api_envelope::{Batch, Contract, PageRequest, page_style, paginated};
    ///
    /// #[paginated(sort(0 = asc))]
    /// fn search(page: PageRequest<u32>) -> Batch<(u32,)> {
    ///     Batch::new(Vec::new()).meta("took_ms", 12)
    /// }
    ///
    /// let contract = Contract::default().pages(page_style!({ "hits": items, "took"?: meta.took_ms }));
    /// let page = search(contract.page_request("/search")?)?;
    /// assert_eq!(serde_json::to_string(&page)?, r#"{"hits":[],"took":12}"#);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn meta(mut self, name: &str, value: impl Serialize) -> Self {
        let json = serde_json::to_string(&value).map_err(|why| why.to_string());
        self.meta.retain(|(own, _)| own != name);
        self.meta.push((name.to_owned(), json));
        self
    }

    /// Leaves out the rows for which `keep` is false, as after an access check. The walk goes on after
    /// them, so a page can be short, or empty, and still have a cursor.
    pub fn retain(mut self, mut keep: impl FnMut(&Row) -> bool) -> Self {
        self.kept.resize(self.rows.len(), true);
        for (kept, row) in self.kept.iter_mut().zip(&self.rows) {
            *kept = *kept && keep(row);
        }
        self
    }

    /// Makes the item that a client gets for each row. The item need not have the fields of the sort, or can
    /// have them rounded: the cursor is made from the row.
    ///
    /// `convert` runs at once, for each row that [`retain`](Self::retain) has not left out. That includes
    /// the extra row, which only shows that there is a next page.
    pub fn map<New>(self, mut convert: impl FnMut(&Row) -> New) -> Batch<Row, New> {
        let Self { rows, kept, total, meta, continuation, .. } = self;
        let item = |(row, is_kept): (&Row, bool)| is_kept.then(|| convert(row));
        let items = Some(rows.iter().zip(marks(&kept)).map(item).collect());
        Batch { rows, kept, items, total, meta, continuation }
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

    /// Whether `retain` or `map` has been called.
    pub(crate) fn has_chosen_items(&self) -> bool {
        !self.kept.is_empty() || self.items.is_some()
    }

    /// Whether each row is sent, without end.
    pub(crate) fn are_sent(&self) -> impl Iterator<Item = bool> {
        marks(&self.kept)
    }

    /// The items of the first `count` rows. Fails with a cause for the log.
    pub(crate) fn into_items(
        mut self,
        count: usize,
        unmapped: Unmapped<Row, Item>,
    ) -> Result<Vec<Item>, &'static str> {
        let mut marks = marks(&self.kept);
        if let Some(items) = self.items {
            let marked = items.into_iter().take(count).zip(marks);
            return Ok(marked.filter_map(|(item, is_kept)| item.filter(|_| is_kept)).collect());
        }
        self.rows.truncate(count);
        if !self.kept.is_empty() {
            self.rows.retain(|_| marks.next() == Some(true));
        }
        let unmapped = unmapped.ok_or(
            "the function returns a `Batch` with one type for its rows and another for its items, and this \
             batch has no items. Call `Batch::map` on it",
        )?;
        Ok(unmapped(self.rows))
    }
}

/// Whether each row is kept, without end.
#[inline]
fn marks(kept: &[bool]) -> impl Iterator<Item = bool> {
    kept.iter().copied().chain(std::iter::repeat(true))
}

impl<T> From<Vec<T>> for Batch<T> {
    fn from(rows: Vec<T>) -> Self {
        Self::new(rows)
    }
}
