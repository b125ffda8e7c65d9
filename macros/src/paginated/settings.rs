//! Reads the arguments of `#[paginated]`.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;
use syn::{ExprPath, LitStr, Type};

use super::sort::{self, Column, Sort};
use crate::{
    args::{self, Arg, Reading, Refusal},
    keys::keys,
    mistakes::{Habits, Mistakes, habit},
};

keys! {
    Keys {
        sort: Vec<Sort> = ("sort", "sort(created_at = desc, id = desc)", sort::parse),
        default_limit: usize = ("default_limit", "default_limit = 50", limit),
        max_limit: usize = ("max_limit", "max_limit = 200", limit),
        max_offset: usize = ("max_offset", "max_offset = 10_000", max_offset),
        key: ExprPath = ("key", "key = path::to_fn", key),
        columns: Vec<Column> = ("columns", "columns(created_at = \"column_name\")", sort::columns),
        ignore: Vec<LitStr> = ("ignore", "ignore = [\"_\"]", ignore),
        backward: () = ("backward", "backward", Arg::flag),
        items: String = ("items", "items = \"apps\"", items),
        sort_by: Type = ("sort_by", "sort_by = AppSort", sort_by),
        read_cursor: ExprPath = ("read_cursor", "read_cursor = path::to_fn", read_cursor),
        write_cursor: ExprPath = ("write_cursor", "write_cursor = path::to_fn", write_cursor),
        opaque: () = ("opaque", "opaque", Arg::flag),
        spec: Ident = ("spec", "spec = ListApps", spec),
        krate: TokenStream = ("crate", "crate = path::to::api_envelope", Arg::crate_path),
    }
}

const HABITS: &Habits = &[
    (&["order_by", "order", "by", "ordering"], "write `sort(created_at = desc, id = desc)`"),
    (&["asc", "desc", "direction"], "each field has its direction, as in `sort(id = desc)`"),
    (
        &["limit", "page_size", "per_page", "size"],
        "write `default_limit = 50` for a request that names none, and `max_limit = 200` for the most",
    ),
    (
        &["offset", "page", "skip", "pages", "numbered", "max_page", "max_pages"],
        "a page begins after a key; to take a page number or an offset too, write `max_offset = 10_000`",
    ),
    (
        &["reversible"],
        "the client chooses the direction, so derive `Sort` for an enum, write `reversible` in a variant's `#[sort(…)]`, and name the enum in `sort_by = …`",
    ),
    (
        &["nulls", "nulls_first", "nulls_last"],
        "each field says where its NULLs go, as in `sort(due = asc_nulls_last, id = desc)`",
    ),
    (&["meta"], "return `Batch::new(rows).meta(\"name\", value)`"),
    (&["cursor", "cursor_field", "primary_key"], "write `sort(id = desc)`, and the cursor follows"),
    (
        &["filter", "query", "params", "where"],
        "name the filter's type in the parameter: `PageRequest<Key, Filter>`",
    ),
    (&["table", "from", "select"], "write the SELECT in the body, with `page.fetch`"),
    (&["reverse", "bidirectional", "prev"], "write `backward` to issue `prev_cursor` too"),
    (&["total", "count"], "return `Batch::new(rows).total(count)`"),
    (
        &[
            "limit_param",
            "cursor_param",
            "sort_param",
            "before_param",
            "order_param",
            "page_param",
            "offset_param",
            "style",
            "envelope",
        ],
        "set it for all lists, in the `PageStyle` of `contract.pages(…)`",
    ),
    (&["secret", "seal", "sealed", "encrypt"], "give the keys to `contract.cursor_keys(…)`"),
];

const DEFAULT_LIMIT: usize = 50;
const MAX_LIMIT: usize = 200;
const LARGEST_LIMIT: usize = 1_000_000;
const LARGEST_OFFSET: usize = 1_000_000_000;

pub(super) enum Order {
    Fixed(Vec<Sort>),
    /// The enum of the sorts.
    Chosen(Box<Type>),
    Opaque,
}

pub(super) struct Settings {
    pub(super) order: Order,
    pub(super) default_limit: usize,
    pub(super) max_limit: usize,
    pub(super) max_offset: Option<usize>,
    pub(super) key: Option<ExprPath>,
    pub(super) ignore: Vec<LitStr>,
    pub(super) backward: bool,
    pub(super) items: Option<String>,
    pub(super) read_cursor: Option<ExprPath>,
    pub(super) write_cursor: Option<ExprPath>,
    /// The name of the type that describes the list.
    pub(super) spec: Option<Ident>,
    pub(super) krate: TokenStream,
}

impl Settings {
    pub(super) fn read(tokens: TokenStream, has_body: bool, mistakes: &mut Mistakes) -> Self {
        let mut args: Vec<Arg> = Vec::new();
        args::parse(args::split(tokens), &[Keys::KEYS], &explain, &mut args, mistakes);
        let keys = Keys::take(&mut args, mistakes);
        let is_crate =
            |arg: &Arg| keys.krate.arg.as_ref().is_some_and(|it| it.position == arg.position);
        for arg in keys.given().into_iter().filter(|arg| !has_body && !is_crate(arg)) {
            let name = arg.name;
            mistakes.at(
                &arg.key,
                format_args!("`{name}` needs a body; move it to each impl of this method"),
            );
        }

        check_together(&keys, mistakes);

        let is_sort_refused = keys.sort.is_given() && keys.sort.value.is_none();
        let mut sort = keys.sort.value.unwrap_or_else(|| vec![Sort::by_id()]);
        if !is_sort_refused && !keys.sort_by.is_given() && !keys.opaque.is_given() {
            sort::rename("sort", &mut sort, keys.columns.value.unwrap_or_default(), mistakes);
        }
        let is_max_refused = keys.max_limit.is_given() && keys.max_limit.value.is_none();
        let max_limit = keys.max_limit.value.unwrap_or(MAX_LIMIT);
        if let Some((arg, &default)) = keys.default_limit.get()
            && default > max_limit
            && !is_max_refused
        {
            mistakes.add(arg.error(format_args!(
                "the default is above the maximum of {max_limit}; lower it, or write `max_limit = {default}`"
            )));
        }
        let order = match keys.sort_by.value {
            Some(sorts) => Order::Chosen(Box::new(sorts)),
            None if keys.opaque.is_given() => Order::Opaque,
            None => Order::Fixed(sort),
        };
        Self {
            order,
            items: keys.items.value,
            read_cursor: keys.read_cursor.value,
            write_cursor: keys.write_cursor.value,
            default_limit: keys.default_limit.value.unwrap_or(DEFAULT_LIMIT.min(max_limit)),
            max_limit,
            max_offset: keys.max_offset.value,
            key: keys.key.value,
            ignore: keys.ignore.value.unwrap_or_default(),
            backward: keys.backward.is_given(),
            spec: keys.spec.value.filter(|_| has_body),
            krate: keys.krate.value.unwrap_or_else(|| quote!(::api_envelope)),
        }
    }
}

fn check_together(keys: &Keys, mistakes: &mut Mistakes) {
    for arg in keys.given() {
        let name = arg.name;
        let message = match name {
            "sort" | "sort_by" | "key" | "columns" if keys.opaque.is_given() => {
                format!("an `opaque` list has its source's order; remove `{name}` or `opaque`")
            }
            "backward" if keys.opaque.is_given() => "an `opaque` list only goes forward; remove `backward`".to_owned(),
            "max_offset" if keys.opaque.is_given() => {
                "an `opaque` list only goes on by its source's tokens; remove `max_offset`".to_owned()
            }
            "sort" | "key" | "columns" if keys.sort_by.is_given() => {
                format!("with `sort_by`, each variant has its own `by(...)` and `columns(...)`; remove `{name}`")
            }
            "write_cursor" if !keys.read_cursor.is_given() => {
                "nothing would read these tokens; add `read_cursor = path::to_fn`, an `fn(&str) -> Option<Key>`".to_owned()
            }
            _ => continue,
        };
        mistakes.at(&arg.key, message);
    }
}

fn items(arg: &Arg) -> Reading<String> {
    Some(arg.string()?.value())
        .filter(|name| !name.is_empty())
        .ok_or(Refusal::Takes("the name of a member"))
}

fn sort_by(arg: &Arg) -> Reading<Type> {
    let is_field = arg.value.to_string().trim_start_matches('"').starts_with(char::is_lowercase)
        && !arg.value.to_string().contains("::");
    if is_field {
        return arg.refuse(
            "`sort_by` takes an enum that derives `Sort`, for the client to choose from; for one order write \
             `sort(created_at = desc, id = desc)`",
        );
    }
    arg.parse("an enum that derives `Sort`")
}

fn spec(arg: &Arg) -> Reading<Ident> {
    arg.parse("the name of a new type, without quotes or a path")
}

fn read_cursor(arg: &Arg) -> Reading<ExprPath> {
    arg.parse("the path of an `fn(&str) -> Option<Key>`")
}

fn write_cursor(arg: &Arg) -> Reading<ExprPath> {
    arg.parse("the path of an `fn(&Key) -> String`")
}

fn explain(part: &[TokenTree]) -> Option<String> {
    let word = part[0].to_string();
    if word.parse::<usize>().is_ok() {
        return Some(format!("write `default_limit = {word}`"));
    }
    habit(&word, HABITS).or_else(|| {
        let term = sort::meant(part)?;
        Some(format!("the order goes in `sort(...)`; write `sort({term})`"))
    })
}

fn limit(arg: &Arg) -> Reading<usize> {
    const RANGE: &str = "a number from 1 to 1000000";
    let limit: usize = arg.number(RANGE)?;
    if (1..=LARGEST_LIMIT).contains(&limit) { Ok(limit) } else { Err(Refusal::Takes(RANGE)) }
}

fn max_offset(arg: &Arg) -> Reading<usize> {
    const RANGE: &str = "a number of rows from 1 to 1000000000";
    let most: usize = arg.number(RANGE)?;
    if (1..=LARGEST_OFFSET).contains(&most) { Ok(most) } else { Err(Refusal::Takes(RANGE)) }
}

fn key(arg: &Arg) -> Reading<ExprPath> {
    match arg.value.clone().into_iter().next() {
        Some(TokenTree::Group(_) | TokenTree::Literal(_)) if !arg.value.to_string().contains("::") => {
            arg.refuse(
                "`key` takes the path of an `fn(&T) -> Key`, without quotes; for a key that is made \
                 of fields write `sort(created_at = desc, id = desc)`",
            )
        }
        _ => arg.parse("the path of an `fn(&T) -> Key`"),
    }
}

fn ignore(arg: &Arg) -> Reading<Vec<LitStr>> {
    const TAKES: Refusal = Refusal::Takes("a list of parameter names, each in quotes");
    let Some(TokenTree::Group(list)) = arg.token() else { return Err(TAKES) };
    let name = |item: args::Part| syn::parse2(item.into_iter().collect()).map_err(|_| TAKES);
    args::split(list.stream()).into_iter().map(name).collect()
}
