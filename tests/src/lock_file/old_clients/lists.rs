//! Changes to a service's list.

use api_envelope::{Contract, PageKey, PageRequest, PageStyle, Sort, paginated};
use axum::{Router, routing};
use serde::{Deserialize, Serialize};

use super::{Change, Service};

#[derive(Clone, Serialize)]
struct Item<Id = i64> {
    id: Id,
    size: Id,
}

/// The items from 0 to 99 that follow the position, where `id_of` gives the id in a key.
fn items<Key: PageKey, Id: From<i32>>(
    page: &PageRequest<Key>,
    is_desc: bool,
    id_of: fn(&Key) -> i64,
) -> Vec<Item<Id>> {
    let (position, is_desc) = (page.after().map(id_of), is_desc != page.is_backward());
    let mut ids: Vec<i32> = (0..100).collect();
    ids.retain(|id| {
        position.is_none_or(|at| if is_desc { i64::from(*id) < at } else { i64::from(*id) > at })
    });
    if is_desc {
        ids.reverse();
    }
    ids.into_iter()
        .skip(page.offset())
        .take(page.fetch_limit())
        .map(|id| Item { id: id.into(), size: id.into() })
        .collect()
}

macro_rules! service {
    ($key:ty, $id:ty, $is_desc:expr, $id_of:expr, $queries:expr, $($keys:tt)*) => {{
        #[paginated(spec = List, $($keys)*)]
        async fn list(page: PageRequest<$key>) -> Vec<Item<$id>> {
            items(&page, $is_desc(&page), $id_of)
        }
        Service {
            terms: |contract| contract.list::<List>("items"),
            router: Router::new().route("/items", routing::get(list)),
            targets: $queries.into_iter().chain(["".into(), "limit=20".into()]).map(|it: String| format!("/items?{it}")).collect(),
        }
    }};
}

/// A list by `id`, newest first.
macro_rules! newest {
    ($($keys:tt)*) => { service!(i64, i64, |_| true, |id| *id, [], $($keys)*) };
}

/// A list whose client chooses among these sorts.
macro_rules! chosen {
    ($name:ident { $($variant:ident $sort:literal $field:ident $direction:ident),* }) => {{
        #[derive(Clone, PartialEq, Sort)]
        #[sort(of = Item)]
        enum $name { $(#[sort(by($field = $direction), rename = $sort)] $variant(i64)),* }

        service!(
            $name, i64,
            |page: &PageRequest<$name>| [$(($sort, stringify!($direction))),*].contains(&(page.sort(), "desc")),
            |key| match key { $($name::$variant(id) => *id),* },
            [$(format!("sort={}", $sort)),*],
            sort_by = $name, default_limit = 5
        )
    }};
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct ItemId(i64);

impl From<i32> for ItemId {
    fn from(id: i32) -> Self {
        Self(id.into())
    }
}

fn token(text: &str) -> Option<i64> {
    text.parse().ok()
}

fn plain() -> Service {
    newest!(default_limit = 5, max_limit = 20)
}

fn two_sorts() -> Service {
    chosen!(ItemSort { Newest "newest" id desc, Oldest "oldest" id asc })
}

/// A list by `id` whose client can ask for it in reverse, in one of two ways.
macro_rules! reversible {
    ($queries:expr $(, $key:ident)?) => {{
        #[derive(Clone, PartialEq, Sort)]
        #[sort(of = Item)]
        enum Order { #[sort(by(id = asc) $(, $key)?)] Id(i64) }

        service!(
            Order, i64, |page: &PageRequest<Order>| page.sort() == "-id", |Order::Id(id)| *id,
            $queries.map(str::to_owned), sort_by = Order, default_limit = 5
        )
    }};
}

/// A list by `id` in a style with these parameters, whose client sends these queries.
macro_rules! styled {
    ($style:expr, $queries:expr, $($keys:tt)*) => {{
        #[paginated(spec = List, $($keys)*)]
        async fn list(page: PageRequest<i64>) -> Vec<Item> {
            items(&page, true, |id| *id)
        }
        Service {
            terms: |contract: Contract| contract.pages($style).list::<List>("items"),
            router: Router::new().route("/items", routing::get(list)),
            targets: $queries.map(|query: &str| format!("/items?{query}")).into(),
        }
    }};
}

fn with_page() -> PageStyle {
    PageStyle::default().page_param("page")
}

fn numbered() -> Service {
    styled!(with_page(), ["", "page=5"], default_limit = 5, max_offset = 20)
}

fn with_order_param() -> Service {
    #[derive(Clone, PartialEq, Sort)]
    #[sort(of = Item)]
    enum Order {
        #[sort(by(id = asc), reversible)]
        Id(i64),
    }
    #[paginated(spec = List, sort_by = Order, default_limit = 5)]
    async fn list(page: PageRequest<Order>) -> Vec<Item> {
        items(&page, page.sort() == "-id", |Order::Id(id)| *id)
    }
    Service {
        terms: |contract| {
            contract.pages(PageStyle::default().order_param("order")).list::<List>("items")
        },
        router: Router::new().route("/items", routing::get(list)),
        targets: vec!["/items?order=desc".into()],
    }
}

#[rustfmt::skip]
pub(super) fn changes() -> Vec<Change> {
    let with_tokens = || service!(i64, i64, |_| true, |id| *id, ["cursor=50".into()], default_limit = 5, max_limit = 20, read_cursor = token);
    let table = [
        ("the items are renamed", plain(), newest!(default_limit = 5, max_limit = 20, items = "apps")),
        ("the items get the name that they had, in Rust only", plain(), newest!(default_limit = 5, max_limit = 20, items = "items")),
        ("the maximum is lowered", plain(), newest!(default_limit = 5, max_limit = 10)),
        ("the maximum is raised", plain(), newest!(default_limit = 5, max_limit = 30)),
        ("the default is lowered", plain(), newest!(default_limit = 4, max_limit = 20)),
        ("the default is raised", plain(), newest!(default_limit = 6, max_limit = 20)),
        ("a list begins to walk backward", plain(), newest!(default_limit = 5, max_limit = 20, backward)),
        ("a list stops walking backward", newest!(default_limit = 5, max_limit = 20, backward), plain()),
        ("a direction changes", plain(), service!(i64, i64, |_| false, |id| *id, [], default_limit = 5, max_limit = 20, sort(id = asc))),
        ("a sort field changes", plain(), newest!(default_limit = 5, max_limit = 20, sort(size = desc))),
        ("a column is renamed in Rust only", plain(), newest!(default_limit = 5, max_limit = 20, sort(id = desc), columns(id = "pk"))),
        ("a key is widened", service!(i32, i32, |_| true, |id| (*id).into(), [], default_limit = 5, max_limit = 20), plain()),
        ("a key becomes optional", plain(), service!(Option<i32>, Option<i32>, |_| true, |id| id.unwrap().into(), [], default_limit = 5, max_limit = 20)),
        ("a key is wrapped in Rust only", plain(), service!(ItemId, ItemId, |_| true, |id| id.0, [], default_limit = 5, max_limit = 20)),
        ("own tokens are read", plain(), with_tokens()),
        ("own tokens are no longer read", with_tokens(), plain()),
        ("a parameter is now ignored", service!(i64, i64, |_| true, |id| *id, ["t=1".into()], default_limit = 5), newest!(default_limit = 5, ignore = ["t"])),
        ("a parameter is no longer ignored", service!(i64, i64, |_| true, |id| *id, ["t=1".into()], default_limit = 5, ignore = ["t"]), newest!(default_limit = 5)),
        ("a fixed sort becomes a chosen one", newest!(default_limit = 5), two_sorts()),
        ("a chosen sort becomes a fixed one", two_sorts(), newest!(default_limit = 5)),
        ("an enum of sorts is renamed in Rust only", two_sorts(), chosen!(Order { Down "newest" id desc, Up "oldest" id asc })),
        ("a sort is added", two_sorts(), chosen!(ItemSort { Newest "newest" id desc, Size "size" size asc, Oldest "oldest" id asc })),
        ("a sort is removed", two_sorts(), chosen!(ItemSort { Newest "newest" id desc })),
        ("a sort is renamed", two_sorts(), chosen!(ItemSort { Newest "newest" id desc, Oldest "first" id asc })),
        ("a chosen sort is reversed", two_sorts(), chosen!(ItemSort { Newest "newest" id desc, Oldest "oldest" id desc })),
        ("a sort becomes reversible", reversible!(["sort=id"]), reversible!([""], reversible)),
        ("a sort is no longer reversible", reversible!(["sort=-id"], reversible), reversible!([""])),
        ("a reversed sort becomes a variant", reversible!(["sort=-id"], reversible), chosen!(ItemSort { Up "id" id asc, Down "-id" id desc })),
        ("an order's parameter comes with the first reversible sort", reversible!(["sort=id"]), with_order_param()),
        ("an order's parameter replaces the minus", reversible!(["sort=-id"], reversible), with_order_param()),
        ("an order's parameter is removed", with_order_param(), reversible!([""], reversible)),
        ("a sort places its NULLs", plain(), newest!(default_limit = 5, max_limit = 20, sort(id = desc_nulls_last))),
        ("a list gains page numbers", newest!(default_limit = 5), numbered()),
        ("a list loses its page numbers", numbered(), styled!(with_page(), [""], default_limit = 5)),
        ("a style loses its page numbers", numbered(), styled!(PageStyle::default(), [""], default_limit = 5, max_offset = 20)),
        ("a style gains offsets", numbered(), styled!(with_page().offset_param("offset"), [""], default_limit = 5, max_offset = 20)),
        ("the page number is renamed", numbered(), styled!(with_page().page_param("p"), [""], default_limit = 5, max_offset = 20)),
        ("`max_offset` is lowered", numbered(), styled!(with_page(), [""], default_limit = 5, max_offset = 19)),
        ("`max_offset` is raised", numbered(), styled!(with_page(), [""], default_limit = 5, max_offset = 21)),
        ("the default of numbered pages is raised", numbered(), styled!(with_page(), [""], default_limit = 6, max_offset = 20)),
        ("the maximum of numbered pages is raised", styled!(with_page(), ["limit=9&page=2"], max_limit = 5, max_offset = 20), styled!(with_page(), [""], default_limit = 5, max_limit = 6, max_offset = 20)),
        ("the default sort changes", two_sorts(), chosen!(ItemSort { Oldest "oldest" id asc, Newest "newest" id desc })),
    ];
    table.into_iter().map(|(name, before, after)| Change { name, before, after }).collect()
}
