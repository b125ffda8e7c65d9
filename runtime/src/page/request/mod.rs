//! The request for one page: how it is read, and how it is validated against its handler.

mod asked;
pub(crate) mod builder;
pub(crate) mod checked;
mod choose_sort;
mod foreign_params;
pub(super) mod missing_attribute;
mod offset;
mod parse;
#[cfg(any(feature = "actix", feature = "axum"))]
mod search;
mod shared_params;
pub(crate) mod spec;
pub(crate) mod state;
mod validate;

use std::sync::Arc;

use self::{
    asked::{Asked, Built, Leftovers},
    checked::Checked,
    shared_params::SharedParams,
};
use crate::{
    error::BuiltinError,
    page::{Sort, Watch, response::link::Target, source::record::Read},
};

/// The request for one page: the parameter of a [`#[paginated]`](macro@crate::paginated) function.
///
/// `Key` is the type of the sort field, a tuple of them, or a [`Sort`]. `Filter` is read from the query
/// without the page's own parameters. It is an extractor, as is this crate's `Json<PageRequest<…>>` for a
/// search that is a POST. Where there is no URL, the [builder](Self::builder) makes one. In a test it parses
/// from a path and query:
///
/// ```
/// use api_envelope::{PageRequest, paginated};
///
/// struct App {
///     id: u32,
/// }
///
/// #[paginated]
/// fn list_apps(page: PageRequest<u32>) -> Vec<App> {
///     let below = page.after().copied().unwrap_or(6);
///     (1..below).rev().take(page.fetch_limit()).map(|id| App { id }).collect()
/// }
///
/// let first = list_apps("/apps?limit=3".parse()?)?;
/// let cursor = first.next_cursor().unwrap();
/// let second = list_apps(format!("/apps?limit=3&cursor={cursor}").parse()?)?;
/// assert_eq!((second.items().len(), second.next_cursor()), (2, None));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct PageRequest<Key, Filter = ()> {
    /// Shared with the page that answers it.
    pub(crate) target: Arc<Target>,
    asked: Asked,
    filter: Filter,
    leftovers: Leftovers,
    shared: Option<Box<SharedParams<Filter>>>,
    built: Option<Box<Built<Key>>>,
    /// Set by `#[paginated]`, which knows the sort and the limits.
    pub(super) checked: Option<Checked<Key>>,
    pub(crate) watch: Watch,
}

impl<Key, Filter> PageRequest<Key, Filter> {
    /// The key that the page begins after, in the direction of travel. `None` on the first page.
    ///
    /// `page.fetch` can know the position more exactly, and does not need it.
    pub fn after(&self) -> Option<&Key> {
        self.read(Read::Position)?.position.key.as_ref()
    }

    /// The request without the page's own parameters.
    pub fn filter(&self) -> &Filter {
        &self.filter
    }

    /// How many items to return at most. It is one more than the page holds: the extra item shows
    /// that there is a next page, and is dropped. In an `opaque` list it is exactly the page's size.
    ///
    /// # Panics
    ///
    /// In an HTTP handler that lacks `#[paginated]` and is under no layer. A layer answers 500.
    pub fn fetch_limit(&self) -> usize {
        self.read(Read::Limit).map_or_else(|| self.watch.no_limit(), Checked::fetch_limit)
    }

    /// Whether the request follows a `prev_cursor`, which only a `backward` handler issues.
    ///
    /// If so, walk the sort in reverse from [`after`](Self::after), and return the items in the
    /// order that you meet them. The page turns them around. A body that answers such a request with rows,
    /// and has called neither this nor [`keyset`](Self::keyset) nor a fetch, gets a logged 500.
    pub fn is_backward(&self) -> bool {
        self.read(Read::Direction).is_some_and(|checked| checked.position.backward)
    }

    /// How many rows to skip before the page, if the list has `max_offset` and the client asked for a page
    /// number or an offset. It is 0 for any other request.
    ///
    /// `page.fetch` and its twins skip them by themselves. Any other body that answers such a request with
    /// rows, and has not called this, gets a logged 500.
    ///
    /// ```
    /// use api_envelope::{Contract, PageRequest, PageStyle, paginated};
    ///
    /// #[paginated(sort(0 = asc), max_offset = 1_000)]
    /// fn numbers(page: PageRequest<u32>) -> Vec<(u32,)> {
    ///     let rest = page.after().map_or(1, |last| last + 1)..100;
    ///     rest.skip(page.offset()).take(page.fetch_limit()).map(|n| (n,)).collect()
    /// }
    ///
    /// let contract = Contract::default().pages(PageStyle::default().page_param("page"));
    /// assert_eq!(numbers(contract.page_request("/numbers?limit=2&page=3")?)?.items(), [(5,), (6,)]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn offset(&self) -> usize {
        self.read(Read::Offset).map_or(0, Checked::skipped)
    }

    /// The name of the sort that the client chose, or of the default.
    ///
    /// A `reversible` sort that is asked for in reverse has a `-` before its name, also if the client said so
    /// in the [order's parameter](crate::PageStyle::order_param). A body that answers such a request with rows,
    /// and has called neither this nor [`keyset`](Self::keyset) nor a fetch, gets a logged 500.
    pub fn sort(&self) -> &'static str
    where
        Key: Sort,
    {
        let Some(checked) = self.read(Read::Sort) else { return Key::SORTS[0].name };
        Key::SORTS[checked.choice].facing(checked.is_reversed).name
    }

    /// Asks for a cursor for each item of the page, which [`Page::item_cursors`](crate::Page::item_cursors) then
    /// gives. Call it before you pass the request to the paginated function. That method has an example.
    #[must_use]
    pub fn with_item_cursors(mut self) -> Self {
        self.asked.wants_item_cursors = true;
        self
    }

    #[cfg(feature = "seal")]
    pub(crate) fn seal(
        &mut self,
        keys: Option<Arc<crate::page::CursorKeys>>,
        request: &http::request::Parts,
    ) {
        if let Some(keys) = keys {
            Arc::make_mut(&mut self.target).seal = Some(crate::page::Seal::new(keys, request));
        }
    }

    /// Its contract does not send the `link` header.
    pub(crate) fn omit_link(&mut self) {
        Arc::make_mut(&mut self.target).sends_link = false;
    }

    pub(crate) fn require_checked(&self) -> Result<&Checked<Key>, BuiltinError> {
        self.checked.as_ref().ok_or_else(|| BuiltinError::internal(missing_attribute::CAUSE))
    }

    fn read(&self, part: Read) -> Option<&Checked<Key>> {
        self.checked().inspect(|checked| checked.record.note(part))
    }

    fn checked(&self) -> Option<&Checked<Key>> {
        if self.checked.is_none() {
            self.watch.raise(&self.target.path);
        }
        self.checked.as_ref()
    }
}
