//! Reads the arguments of `#[paginated]`, and the function without its body.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::quote;
use syn::{
    Attribute, LitStr, Member, Path, Signature, Token, Visibility,
    ext::IdentExt,
    parse::{Parse, ParseStream, Parser},
};

use crate::{
    args::{self, Arg, Key},
    mistakes::Mistakes,
};

const KEYS: &[Key] = &[
    ("sort", "sort(created_at = desc, id = desc)"),
    ("default_limit", "default_limit = 50"),
    ("max_limit", "max_limit = 200"),
    ("key", "key = path::to_fn"),
    ("columns", "columns(created_at = \"column_name\")"),
    ("ignore", "ignore = [\"_\"]"),
    ("backward", "backward"),
    ("crate", "crate = path::to::api_envelope"),
];
const DEFAULT_LIMIT: usize = 50;
const MAX_LIMIT: usize = 200;
const LARGEST_LIMIT: usize = 1_000_000;

pub(super) struct Settings {
    pub(super) sort: Vec<Sort>,
    pub(super) default_limit: usize,
    pub(super) max_limit: usize,
    pub(super) key: Option<Path>,
    pub(super) ignore: Vec<LitStr>,
    pub(super) backward: bool,
    pub(super) krate: TokenStream,
}

pub(super) struct Sort {
    pub(super) member: Member,
    pub(super) name: String,
    pub(super) column: String,
    pub(super) descending: bool,
}

impl Sort {
    fn new(member: Member, descending: bool) -> Self {
        let name = name_of(&member);
        Self { member, column: name.clone(), name, descending }
    }
}

fn name_of(member: &Member) -> String {
    match member {
        Member::Named(ident) => ident.unraw().to_string(),
        Member::Unnamed(index) => index.index.to_string(),
    }
}

impl Settings {
    pub(super) fn read(tokens: TokenStream, mistakes: &mut Mistakes) -> Self {
        let mut args: Vec<Arg> = Vec::new();
        args::parse(tokens, &[KEYS], |_| None, &mut args, mistakes);
        let get = |name: &str| args.iter().find(|arg| arg.name == name);

        let before = mistakes.count();
        let mut sort = match get("sort") {
            Some(arg) => sort(arg, mistakes),
            None => vec![Sort::new(Ident::new("id", Span::call_site()).into(), true)],
        };
        if let Some(arg) = get("columns").filter(|_| mistakes.count() == before) {
            columns(arg, &mut sort, mistakes);
        }

        // `Some(None)` is a limit that was refused.
        let [default, max] =
            ["default_limit", "max_limit"].map(|name| Some(mistakes.keep(limit(get(name)?))));
        let max = max.unwrap_or(Some(MAX_LIMIT));
        if let (Some(arg), Some(Some(default)), Some(max)) = (get("default_limit"), default, max)
            && default > max
        {
            let message = format!(
                "the default is above the maximum of {max}; lower it, or write `max_limit = {default}`"
            );
            mistakes.keep::<()>(Err(arg.error(message)));
        }
        let max_limit = max.unwrap_or(MAX_LIMIT);
        Self {
            sort,
            default_limit: default.flatten().unwrap_or(DEFAULT_LIMIT.min(max_limit)),
            max_limit,
            key: get("key")
                .and_then(|arg| mistakes.keep(arg.parse("the path of an `fn(&T) -> Key`"))),
            ignore: get("ignore").and_then(|arg| mistakes.keep(ignore(arg))).unwrap_or_default(),
            backward: get("backward").is_some_and(|arg| mistakes.keep(arg.flag()).is_some()),
            krate: get("crate")
                .and_then(|arg| mistakes.keep(arg.crate_path()))
                .unwrap_or_else(|| quote!(::api_envelope)),
        }
    }
}

/// Reads `field = value`.
fn assignment<T: Parse>(tokens: &TokenStream) -> Option<(Member, T)> {
    let parser = |input: ParseStream<'_>| {
        let member: Member = input.parse()?;
        input.parse::<Token![=]>()?;
        Ok((member, input.parse()?))
    };
    parser.parse2(tokens.clone()).ok()
}

fn sort(arg: &Arg, mistakes: &mut Mistakes) -> Vec<Sort> {
    let mut sort: Vec<Sort> = Vec::new();
    for item in mistakes.keep(arg.list("one or more fields in parentheses")).unwrap_or_default() {
        let tokens: TokenStream = item.into_iter().collect();
        match assignment::<Ident>(&tokens) {
            Some((member, _)) if sort.iter().any(|known| known.name == name_of(&member)) => {
                mistakes.at(
                    &member,
                    format_args!("`{}` is in the sort twice; remove one", name_of(&member)),
                );
            }
            Some((member, direction)) if direction == "asc" || direction == "desc" => {
                sort.push(Sort::new(member, direction == "desc"));
            }
            Some((_, direction)) => {
                mistakes.at(direction, "unknown direction; write `asc` or `desc`")
            }
            None => {
                let name = syn::parse2(tokens.clone())
                    .map_or("field".to_owned(), |member| name_of(&member));
                mistakes.at(tokens, format_args!("write `{name} = asc` or `{name} = desc`"));
            }
        }
    }
    sort
}

fn columns(arg: &Arg, sort: &mut [Sort], mistakes: &mut Mistakes) {
    for item in mistakes.keep(arg.list("one or more fields in parentheses")).unwrap_or_default() {
        let tokens: TokenStream = item.into_iter().collect();
        let Some((member, column)) = assignment::<LitStr>(&tokens) else {
            mistakes.at(tokens, "write `field = \"column_name\"`");
            continue;
        };
        let name = name_of(&member);
        match sort.iter_mut().find(|known| known.name == name) {
            None => mistakes.at(
                member,
                format_args!(
                    "`{name}` is not in the sort; add it to `sort(...)`, or remove it here"
                ),
            ),
            Some(_) if column.value().is_empty() || column.value().contains('\0') => {
                mistakes.at(column, "write the name that the SELECT gives this column");
            }
            Some(known) => known.column = column.value(),
        }
    }
}

fn limit(arg: &Arg) -> syn::Result<usize> {
    const RANGE: &str = "a number from 1 to 1000000";
    let limit: usize = arg.number(RANGE)?;
    if (1..=LARGEST_LIMIT).contains(&limit) { Ok(limit) } else { Err(arg.expected(RANGE)) }
}

fn ignore(arg: &Arg) -> syn::Result<Vec<LitStr>> {
    let expected = || arg.expected("a list of parameter names");
    let Some(TokenTree::Group(list)) = arg.token() else { return Err(expected()) };
    let name =
        |item: Vec<TokenTree>| syn::parse2(item.into_iter().collect()).map_err(|_| expected());
    args::split(list.stream()).into_iter().map(name).collect()
}

/// A function whose body stays tokens, so that an unfinished one still gets the editor's help.
pub(super) struct Function {
    pub(super) attrs: Vec<Attribute>,
    pub(super) vis: Visibility,
    pub(super) sig: Signature,
    pub(super) body: Group,
}

impl Parse for Function {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let (attrs, vis, sig) =
            (input.call(Attribute::parse_outer)?, input.parse()?, input.parse()?);
        match args::split(input.parse()?).concat().as_slice() {
            [TokenTree::Group(body)] if body.delimiter() == Delimiter::Brace => {
                Ok(Self { attrs, vis, sig, body: body.clone() })
            }
            _ => Err(input.error("expected a body")),
        }
    }
}
