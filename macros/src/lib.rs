//! The macros of [`api-envelope`](https://docs.rs/api-envelope). Depend on that crate instead.

mod args;
mod derive;
mod json;
mod keys;
mod mistakes;
mod names;
mod paginated;
mod template;
mod type_parts;
mod types;

use proc_macro::TokenStream;

/// Implements `ApiError` for an enum or a struct, and makes it a response of each enabled framework.
///
/// ```
/// use api_envelope::{ApiError, Retry};
///
/// #[derive(Debug, thiserror::Error, ApiError)]
/// enum AppError {
///     /// The app does not exist, or the caller cannot see it.
///     #[error("App {id} was not found.")]
///     #[api_error(status = 404, hint = "List the apps with GET /apps.")]
///     AppNotFound { #[api_error(detail)] id: u64 },
///
///     #[error("The monthly budget is spent.")]
///     #[api_error(code = "BUDGET_EXCEEDED", status = 429, retry = permanent)]
///     Budget,
///
///     #[error("disk: {0}")]
///     #[api_error(internal)]
///     Disk(#[from] std::io::Error),
/// }
///
/// assert_eq!(AppError::AppNotFound { id: 7 }.code(), "APP_NOT_FOUND");
/// assert_eq!(AppError::Budget.retry(), Retry::Permanent);
/// ```
///
/// Nothing reaches a client unless it is marked. The message is `message` where it is given;
/// otherwise it is `Display` below status 500, and a fixed sentence from 500 up. A `Display` that
/// quotes another error gets a warning, and is withheld unless the variant has its own `status`.
/// Doc comments describe the code in the catalog.
///
/// All keys go in `#[api_error(...)]`. A struct takes the keys of a type and of a variant.
///
/// | On | Key | Meaning |
/// |---|---|---|
/// | type | `rename_all = "snake_case"` | The case of codes made from names. Default `SCREAMING_SNAKE_CASE`. |
/// | type | `prefix = "BILLING_"` | Put before codes made from names. |
/// | type | `status = 400` | The default for the variants. |
/// | type | `standalone` | Also implement `Display`, from `message`, and `Error`. |
/// | type | `crate = path` | Where `api_envelope` is, if renamed or re-exported. |
/// | type | `no_response` | Leave out the framework impls. |
/// | type, variant | `meta(kind = "auth", number = 7)` | Constants for a `style!` template. A variant's override its type's. |
/// | type, variant | `log = error`, `warn`, `info`, `debug`, `off` | The level of its log line. Default: `error` from 500 up, else `debug`. |
/// | variant | `status = 404`, `NOT_FOUND`, `StatusCode::NOT_FOUND`, `MY_STATUS` | 400 to 599. |
/// | variant | `code = "APP_NOT_FOUND"`, `MY_CODE` | 1 to 64 of `A-Z a-z 0-9 _ . : -`. Default: from the name. |
/// | variant | `retry = transient`, `conditional`, `permanent` | Default: from the status. |
/// | variant | `message = "…"`, `hint = "…"`, `param = "…"` | Format strings over the fields. |
/// | variant | `retry_after = 60` | A fixed wait in seconds. |
/// | variant | `semantic` | Sent with HTTP 200 in the styles that have an `ok` flag. |
/// | variant | `shared` | The code is meant to repeat another variant's. |
/// | variant | `internal` | Answer as the contract's internal error. |
/// | variant | `transparent` | Forward everything to the one field. |
/// | variant | `from(sqlx::Error, std::io::Error)` | `?` converts these types into the one field, a `Cause`, and the log gives the line of that `?`. On a `transparent` variant, they go through the field's own `From`. |
/// | field | `detail`, `detail = "name"` | A member of `details`. `None` is left out. |
/// | field | `details` | The members of this struct or map are details. |
/// | field | `param` | Names the place in the request that is at fault. |
/// | field | `retry_after` | A `Duration` or `Option<Duration>`. |
/// | field | `header = "www-authenticate"` | Sent as that response header. |
/// | field | `transparent` | Forward everything to this field. The others are only logged. |
/// | field | `status`, `code` | Known only at run time: a `StatusCode` or `u16`; anything `AsRef<str>`. |
// thiserror's attributes are listed so that a forgotten `thiserror::Error` is one error, and ours.
#[proc_macro_derive(ApiError, attributes(api_error, error, from, source))]
pub fn derive_api_error(input: TokenStream) -> TokenStream {
    derive::derive(&syn::parse_macro_input!(input)).into()
}

/// Adds cursor handling to a function or method that lists items.
///
/// The function has one `PageRequest` parameter and returns `Vec<T>` or `Batch<T>`, or a `Result` of one.
/// Once expanded it returns `Result<Page<T>, PageError<E>>`: it checks the request, runs the body, drops
/// the extra item and issues the cursor. A `Batch<T, Item>`, which `Batch::map` makes, is sorted by the
/// fields of `T` and gives a `Page<Item>`.
///
/// ```
/// use api_envelope::{PageRequest, paginated};
///
/// #[derive(Clone)]
/// struct Player {
///     score: u32,
///     id: u64,
/// }
///
/// #[paginated(sort(score = asc, id = asc), default_limit = 2)]
/// fn ranking(sorted: &[Player], page: PageRequest<(u32, u64)>) -> Vec<Player> {
///     let is_due = |p: &&Player| page.after().is_none_or(|key| (p.score, p.id) > *key);
///     sorted.iter().filter(is_due).take(page.fetch_limit()).cloned().collect()
/// }
///
/// let players = [(10, 1), (10, 2), (30, 3)].map(|(score, id)| Player { score, id });
/// let page = ranking(&players, "/ranking".parse()?)?;
/// assert_eq!(page.items().len(), 2);
/// assert!(page.next_cursor().is_some());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// | Key | Meaning | Default |
/// |---|---|---|
/// | `sort(created_at = desc, id = desc)` | Fields of `T`, or nested ones such as `meta.created`. The last makes the key unique. `asc_nulls_first`, `asc_nulls_last`, `desc_nulls_first` and `desc_nulls_last` also say where NULLs go. | `sort(id = desc)` |
/// | `default_limit = 50`, `max_limit = 200` | Page sizes, 1 to 1,000,000. | as shown |
/// | `max_offset = 10_000` | Also take a page number or an offset, by the names in the contract's `PageStyle`, and skip at most this many rows. | none |
/// | `key = path::to_fn` | An `fn(&T) -> Key`, where the key is not made of fields. | the sort fields |
/// | `columns(created_at = "made")` | For `page.fetch`: a column that is not named as its field. | the field's name |
/// | `ignore = ["_"]` | Query parameters that may change during a walk. | none |
/// | `backward` | Also issue `prev_cursor`. | off |
/// | `sort_by = AppSort` | The client chooses among the variants of a [`Sort`](macro@Sort), which is the key. | one sort |
/// | `items = "apps"` | This list's name for the member that holds the items. | the style's |
/// | `read_cursor = path::to_fn` | An `fn(&str) -> Option<Key>` that reads the API's own tokens. | none |
/// | `write_cursor = path::to_fn` | An `fn(&Key) -> String` that issues them. They are neither bound nor sealed. | none |
/// | `opaque` | The source says where it goes on: `Key` is its token, and the body returns `Batch::new(rows).next(token)`. | off |
/// | `spec = ListApps` | Defines a unit type that describes the list, for `contract.list::<ListApps>("apps")` and for utoipa's `params(ListApps)`. It is as visible as the function, which cannot be in an `impl`. | none |
/// | `crate = path` | Where `api_envelope` is, if renamed or re-exported. | `::api_envelope` |
#[proc_macro_attribute]
pub fn paginated(args: TokenStream, item: TokenStream) -> TokenStream {
    paginated::paginated(args.into(), item.into()).into()
}

/// Makes an enum the key of a list whose client chooses the sort, with `?sort=alpha`.
///
/// Each variant is one sort, and holds the fields that it sorts by. The first is the default. The
/// derive also implements `Serialize` and `Deserialize`, for cursors.
///
/// ```
/// use api_envelope::{PageRequest, Sort, paginated};
///
/// #[derive(Clone)]
/// struct App {
///     id: u32,
///     name: String,
/// }
///
/// #[derive(Clone, PartialEq, PartialOrd, Sort)]
/// #[sort(of = App)]
/// enum AppSort {
///     #[sort(by(id = asc))]
///     Oldest(u32),
///     #[sort(by(name = asc, id = asc), rename = "alpha")]
///     Name(String, u32),
/// }
///
/// #[paginated(sort_by = AppSort)]
/// fn list_apps(mut apps: Vec<App>, page: PageRequest<AppSort>) -> Vec<App> {
///     let key = |app: &App| match page.sort() {
///         "alpha" => AppSort::Name(app.name.clone(), app.id),
///         _ => AppSort::Oldest(app.id),
///     };
///     apps.retain(|app| page.after().is_none_or(|after| key(app) > *after));
///     apps.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap());
///     apps
/// }
///
/// let apps = [(1, "wiki"), (2, "blog")].map(|(id, name)| App { id, name: name.into() });
/// assert_eq!(list_apps(apps.into(), "/apps?sort=alpha".parse()?)?.items()[0].name, "blog");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// `page.fetch` and the other data layers write each sort's query themselves. All keys go in `#[sort(...)]`.
///
/// | On | Key | Meaning |
/// |---|---|---|
/// | enum | `of = App` | The type of the items. |
/// | enum | `crate = path` | Where `api_envelope` is, if renamed or re-exported. |
/// | variant | `by(created_at = desc, id = desc)` | Up to 12 fields of the item, with the directions of `#[paginated]`. The last makes the key unique. |
/// | variant | `reversible` | A client can also ask for the opposite order, as `-name`. `page.sort()` then gives that. |
/// | variant | `rename = "alpha"` | What a client calls it. Default: the variant's name in snake case. |
/// | variant | `columns(created_at = "made")` | A column that is not named as its field. |
#[proc_macro_derive(Sort, attributes(sort))]
pub fn derive_sort(input: TokenStream) -> TokenStream {
    paginated::derive_sort(&syn::parse_macro_input!(input)).into()
}

/// What `style!` and `page_style!` call, with the path of their crate.
#[doc(hidden)]
#[proc_macro]
pub fn template(input: TokenStream) -> TokenStream {
    template::template(input.into()).into()
}

/// The last step of `#[paginated]`, which runs after the function's other attributes.
#[doc(hidden)]
#[proc_macro_attribute]
pub fn prepare(args: TokenStream, item: TokenStream) -> TokenStream {
    paginated::prepare(args.into(), item.into()).into()
}
