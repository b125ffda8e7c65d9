//! `page_style!`

use std::fmt;

use super::slot::PageSlot;
use crate::{
    page::request::spec::{NamedSort, Spec},
    template::Node,
};

/// Makes a [`PageStyle`] of a template: JSON with slots, in the language of [`style!`](crate::style).
///
/// ```
/// use api_envelope::{Batch, Contract, PageRequest, page_style, paginated};
///
/// let pages = page_style!({ "data": items, "meta": { "total"?: total, "done": done } });
/// let contract = Contract::default().pages(pages.limit_param("per_page"));
///
/// #[paginated(sort(0 = asc))]
/// fn numbers(page: PageRequest<u32>) -> Batch<(u32,)> {
///     let rest = page.after().map_or(0, |last| last + 1)..9;
///     Batch::new(rest.take(page.fetch_limit()).map(|n| (n,)).collect()).total(9)
/// }
///
/// let page = numbers(contract.page_request("/numbers?per_page=2")?)?;
/// assert_eq!(serde_json::to_string(&page)?, r#"{"data":[[0],[1]],"meta":{"total":9,"done":false}}"#);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// | Slot | Gives |
/// |---|---|
/// | `items` | The items. `page_style!(items)` is a bare array, which continues by the `link` header. |
/// | `count`, `limit` | How many items the page has, and how many it could have |
/// | `total` | The size of the whole list; unset unless the handler [gives it](crate::Batch::total) |
/// | `next`, `prev` | Those cursors; unset at the ends |
/// | `next_url`, `prev_url` | The same as a path with its query |
/// | `next_query`, `prev_query` | The same as `?` and the query |
/// | `last` | The cursor after the last item, at the end of the list too, for a client that polls |
/// | `has_more`, `done` | Whether the list goes on, and the opposite |
/// | `path` | The request's path |
/// | `page`, `offset` | In a list with [numbered pages](PageStyle::page_param), this page's number and how many items come before it; unset after a cursor |
/// | `pages` | How many numbered pages a client can ask for; unset without a total |
/// | `meta.NAME` | A [value of the handler's](crate::Batch::meta); unset unless the handler gives it |
#[macro_export]
macro_rules! page_style {
    ($($input:tt)*) => { $crate::__private::template!(page, $crate, $($input)*) };
}

/// What `page_style!` expands to.
pub struct PageTemplate {
    /// The shape.
    pub body: Node<PageSlot>,
    /// The shape on one line, in one spelling, for the lock file.
    pub text: &'static str,
}

impl fmt::Debug for PageTemplate {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text)
    }
}

impl PageTemplate {
    /// With the default names.
    #[inline]
    pub const fn style(&'static self) -> PageStyle {
        PageStyle {
            template: self,
            limit: "limit",
            cursor: "cursor",
            sort: "sort",
            before: None,
            order: None,
            page: None,
            offset: None,
            refuses_over_max: false,
            link_base: None,
        }
    }
}

pub(crate) static STOCK: PageStyle =
    page_style!({ "items": items, "next_cursor"?: next, "prev_cursor"?: prev, "total"?: total });

/// The body of a contract's pages, and the names of their parameters. Make one with
/// [`page_style!`](crate::page_style), or rename the parameters of the default, and give it to
/// [`Contract::pages`](crate::Contract::pages).
///
/// ```
/// use api_envelope::{Contract, PageStyle};
///
/// let pages = PageStyle::default().limit_param("pageSize").cursor_param("pageToken");
/// let contract = Contract::default().pages(pages);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct PageStyle {
    pub(crate) template: &'static PageTemplate,
    pub(crate) limit: &'static str,
    pub(crate) cursor: &'static str,
    pub(crate) sort: &'static str,
    pub(crate) before: Option<&'static str>,
    pub(crate) order: Option<&'static str>,
    pub(crate) page: Option<&'static str>,
    pub(crate) offset: Option<&'static str>,
    pub(crate) refuses_over_max: bool,
    pub(crate) link_base: Option<&'static str>,
}

/// `{"items":[…],"next_cursor"?,"prev_cursor"?,"total"?}`, with `limit`, `cursor` and `sort`.
impl Default for PageStyle {
    #[inline]
    fn default() -> Self {
        STOCK
    }
}

impl PageStyle {
    /// Renames `limit`, which is then free for a filter.
    #[inline]
    #[must_use]
    pub const fn limit_param(self, name: &'static str) -> Self {
        Self { limit: name, ..self }
    }

    /// Renames `cursor`, which is then free for a filter.
    #[inline]
    #[must_use]
    pub const fn cursor_param(self, name: &'static str) -> Self {
        Self { cursor: name, ..self }
    }

    /// Renames `sort`. Only a list with `sort_by` takes it.
    #[inline]
    #[must_use]
    pub const fn sort_param(self, name: &'static str) -> Self {
        Self { sort: name, ..self }
    }

    /// Adds a parameter that asks a `backward` list for the items before a cursor. By default a
    /// backward cursor goes in the cursor's parameter.
    #[inline]
    #[must_use]
    pub const fn before_param(self, name: &'static str) -> Self {
        Self { before: Some(name), ..self }
    }

    /// Adds a parameter that gives the direction of a `reversible` sort, as in `sort=name&order=desc`. It takes
    /// the place of the spelling `sort=-name`.
    ///
    /// Its value, `asc` or `desc`, is the direction of the sort's first field. Without it, a sort goes as it is
    /// written. Only a list that has a reversible sort takes it.
    #[inline]
    #[must_use]
    pub const fn order_param(self, name: &'static str) -> Self {
        Self { order: Some(name), ..self }
    }

    /// Adds a parameter that asks for a page by its number, from 1. Only a list with `max_offset` takes it.
    ///
    /// Numbered pages can skip or repeat rows when the data changes between two requests. Each also has a
    /// cursor, which does not. [`PageRequest::offset`](crate::PageRequest::offset) has an example.
    #[inline]
    #[must_use]
    pub const fn page_param(self, name: &'static str) -> Self {
        Self { page: Some(name), ..self }
    }

    /// Adds a parameter that says how many items to skip. It is otherwise like
    /// [`page_param`](Self::page_param), and a style can have both.
    #[inline]
    #[must_use]
    pub const fn offset_param(self, name: &'static str) -> Self {
        Self { offset: Some(name), ..self }
    }

    /// Answers 400 to a limit above the maximum. By default it is lowered.
    #[inline]
    #[must_use]
    pub const fn refuse_over_max(self) -> Self {
        Self { refuses_over_max: true, ..self }
    }

    /// Puts this base and the request's path before the query of each reference in the `link` header.
    ///
    /// By default a reference is only a query, which a client resolves against the URL that it requested.
    /// octokit and Java's `URI.resolve` need a path, and Python's requests needs a whole URL. The base is
    /// `"/"` for the path alone, the prefix that a proxy removes, or a URL. It is never taken from the
    /// request's `host` header, which a client chooses. For one that is read at startup, use `String::leak`.
    ///
    /// ```
    /// use api_envelope::{Contract, PageRequest, PageStyle, paginated};
    ///
    /// #[paginated(sort(0 = asc))]
    /// fn numbers(page: PageRequest<u32>) -> Vec<(u32,)> {
    ///     (page.after().map_or(0, |last| last + 1)..9).take(page.fetch_limit()).map(|n| (n,)).collect()
    /// }
    ///
    /// let contract = Contract::default().pages(PageStyle::default().link_base("https://example.com/api"));
    /// let page = numbers(contract.page_request("/numbers?limit=2")?)?;
    /// assert!(page.link().unwrap().starts_with("<https://example.com/api/numbers?limit=2&cursor="));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    #[must_use]
    pub const fn link_base(self, base: &'static str) -> Self {
        Self { link_base: Some(base), ..self }
    }

    #[inline]
    pub(crate) fn body(&self) -> &'static Node<PageSlot> {
        &self.template.body
    }

    #[inline]
    pub(crate) fn has_stock_body(&self) -> bool {
        self.template.text == STOCK.template.text
    }

    /// Whether the body has the slot `meta.NAME`.
    #[inline]
    pub(crate) fn has_meta(&self, name: &str) -> bool {
        self.body().has_slot(&|slot| matches!(slot, PageSlot::Meta(own) if own == name))
    }

    /// The parameter of a cursor that leads this way.
    #[inline]
    pub(crate) fn param_of(&self, backward: bool) -> &'static str {
        self.before.filter(|_| backward).unwrap_or(self.cursor)
    }

    /// Where the body has a cursor that leads this way, such as `meta.next`.
    #[inline]
    pub(crate) fn member_of(&self, backward: bool) -> Option<String> {
        let slots: &[PageSlot] =
            if backward { &[PageSlot::Prev] } else { &[PageSlot::Next, PageSlot::Last] };
        slots.iter().find_map(|slot| Some(self.body().path_to(*slot)?.join(".")))
    }

    /// The `max_offset` of a list, if a client has a parameter by which to use it.
    #[inline]
    pub(crate) fn max_offset_of(&self, spec: &Spec) -> Option<usize> {
        spec.max_offset.filter(|_| self.page.or(self.offset).is_some())
    }

    /// What the sort's parameter can be: the number of a sort, whether it is reversed, and the value.
    #[inline]
    pub(crate) fn sort_values(
        &self,
        sorts: &'static [NamedSort],
    ) -> impl Iterator<Item = (usize, bool, &'static str)> + use<> {
        let has_minus = self.order.is_none();
        sorts.iter().enumerate().flat_map(move |(number, sort)| {
            let reversed = sort.reversed.filter(|_| has_minus).map(|it| (number, true, it.name));
            std::iter::once((number, false, sort.name)).chain(reversed)
        })
    }

    /// Each parameter's part, and its name.
    #[inline]
    pub(crate) fn params(&self) -> impl Iterator<Item = (&'static str, &'static str)> + use<> {
        let all = [
            ("limit", Some(self.limit)),
            ("cursor", Some(self.cursor)),
            ("sort", Some(self.sort)),
            ("before", self.before),
            ("order", self.order),
            ("page", self.page),
            ("offset", self.offset),
        ];
        all.into_iter().filter_map(|(part, name)| Some((part, name?)))
    }

    #[inline]
    #[track_caller]
    pub(crate) fn assert_valid(&self) {
        if let Some(base) = self.link_base {
            assert!(
                is_base(base),
                "the base {base:?} of the links is not a path such as \"/api\", or a URL such as \
                 \"https://example.com\", in ASCII and with no user, query or fragment"
            );
        }
        for (part, name) in self.params() {
            let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.:$@[]".contains(&byte);
            assert!(
                (1..=64).contains(&name.len()) && name.bytes().all(is_allowed),
                "the name {name:?} of the {part} parameter is not 1 to 64 of A-Z a-z 0-9 _ - . : $ @ [ ]"
            );
            let count = self.params().filter(|(_, other)| *other == name).count();
            assert!(count == 1, "two parameters of a page are named {name:?}; rename one");
        }
    }
}

#[inline]
fn is_base(base: &str) -> bool {
    let is_allowed =
        |byte: u8| byte.is_ascii_alphanumeric() || b"-._~:/[]%!$&'()*+=".contains(&byte);
    let host = base.strip_prefix("https://").or_else(|| base.strip_prefix("http://"));
    let has_start = match host {
        Some(host) => host.starts_with(|first: char| !"/:".contains(first)),
        None => base.starts_with('/') && !base.starts_with("//"),
    };
    has_start && base.bytes().all(is_allowed)
}
