//! `sort(...)` and `columns(...)`

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::quote;
use syn::{Index, LitStr, Member, ext::IdentExt};

use super::expand::optional;
use crate::{
    args::{self, Arg, Form, Reading, is_punct, string_of},
    mistakes::Mistakes,
};

const TAKES: &str = "one or more fields in parentheses";

/// Whether larger values come first, and whether NULLs come last if the sort says where they go.
type Direction = (bool, Option<bool>);

const DIRECTIONS: [(&str, Direction); 6] = [
    ("asc", (false, None)),
    ("desc", (true, None)),
    ("asc_nulls_first", (false, Some(false))),
    ("asc_nulls_last", (false, Some(true))),
    ("desc_nulls_first", (true, Some(false))),
    ("desc_nulls_last", (true, Some(true))),
];

/// A field of an item, or a field of that, and so on.
pub(super) struct FieldPath {
    pub(super) members: Vec<Member>,
    /// The members without `r#`, joined by dots.
    pub(super) name: String,
}

impl FieldPath {
    fn parse(tokens: &[TokenTree]) -> Option<Self> {
        let mut members: Vec<Member> = Vec::new();
        for step in tokens.split(|token| is_punct(token, '.')) {
            match step {
                [TokenTree::Ident(name)] => members.push(syn::parse2(quote!(#name)).ok()?),
                // `0.1` is one token.
                [TokenTree::Literal(literal)] => {
                    for digits in literal.to_string().split('.') {
                        members.push(
                            Index { index: digits.parse().ok()?, span: literal.span() }.into(),
                        );
                    }
                }
                _ => return None,
            }
        }
        let name = members.iter().map(name_of).collect::<Vec<String>>().join(".");
        Some(Self { members, name })
    }
}

fn name_of(member: &Member) -> String {
    match member {
        Member::Named(ident) => ident.unraw().to_string(),
        Member::Unnamed(index) => index.index.to_string(),
    }
}

pub(super) struct Sort {
    pub(super) field: FieldPath,
    pub(super) column: String,
    direction: Direction,
}

impl Sort {
    /// The column has the name of the innermost field, as under `#[sqlx(flatten)]`.
    fn new(field: FieldPath, direction: Direction) -> Self {
        let column = field.members.last().map(name_of).unwrap_or_default();
        Self { field, column, direction }
    }

    /// The runtime's `SortField`, as it is written or in reverse.
    pub(super) fn expand(&self, krate: &TokenStream, is_reversed: bool) -> TokenStream {
        let Self { field: FieldPath { name, .. }, column, direction: (descending, nulls_last) } =
            self;
        let descending = *descending != is_reversed;
        let nulls_last = optional(nulls_last.map(|is_last| is_last != is_reversed));
        quote! {
            #krate::__private::SortField {
                field: #name,
                column: #column,
                descending: #descending,
                nulls_last: #nulls_last,
            }
        }
    }

    /// A copy of this field of `item`.
    pub(super) fn value(&self, item: &Ident) -> TokenStream {
        let members = &self.field.members;
        quote!(::core::clone::Clone::clone(&#item #(.#members)*))
    }

    pub(super) fn by_id() -> Self {
        let members = vec![Ident::new("id", Span::call_site()).into()];
        Self::new(FieldPath { members, name: "id".to_owned() }, (true, None))
    }
}

/// Reads `field = token`.
fn assignment(tokens: &[TokenTree]) -> Option<(FieldPath, &TokenTree)> {
    let [field @ .., equals, value] = tokens else { return None };
    Some((FieldPath::parse(field).filter(|_| is_punct(equals, '='))?, value))
}

fn at(tokens: &[TokenTree], message: impl std::fmt::Display) -> syn::Error {
    syn::Error::new_spanned(tokens.iter().cloned().collect::<TokenStream>(), message)
}

pub(super) fn parse(arg: &Arg) -> Reading<Vec<Sort>> {
    if arg.form == Form::Value {
        let value = match arg.token() {
            Some(TokenTree::Group(list)) => Some(list.stream()),
            Some(token) => string_of(&token).and_then(|text| text.parse().ok()),
            None => None,
        };
        let terms = args::split(value.unwrap_or_else(|| arg.value.clone()));
        let terms: Option<Vec<String>> = terms.iter().map(|term| meant(term)).collect();
        if let Some(terms) = terms.filter(|terms| !terms.is_empty()) {
            return arg.refuse(format_args!("write `{}({})`", arg.name, terms.join(", ")));
        }
    }
    arg.list(TAKES, |tokens, before: &[Sort]| match assignment(tokens) {
        Some((field, _)) if before.iter().any(|known| known.field.name == field.name) => {
            Err(at(&tokens[..1], format_args!("`{}` is in the sort twice; remove one", field.name)))
        }
        Some((field, TokenTree::Ident(way))) => {
            match DIRECTIONS.iter().find(|(name, _)| way == name) {
                Some((_, direction)) => Ok(Sort::new(field, *direction)),
                None => Err(at(tokens, advice(tokens))),
            }
        }
        _ => Err(at(tokens, advice(tokens))),
    })
}

fn advice(tokens: &[TokenTree]) -> String {
    let words = words(tokens);
    let has = |word: &str| words.iter().any(|each| each.eq_ignore_ascii_case(word));
    let is_call = tokens.iter().any(|token| matches!(token, TokenTree::Group(_)));
    if let Some(advice) = advice_on_nulls(tokens) {
        return advice;
    }
    match (meant(tokens), FieldPath::parse(tokens)) {
        _ if words == ["reversible"] => {
            "`reversible` is no field; it goes beside `by(...)`, on a variant of an enum that derives `Sort`".to_owned()
        }
        (Some(term), _) => format!("write `{term}`"),
        _ if is_call || has("collate") => {
            "a sort takes fields, not expressions; select the expression into a field, and write \
             `field = asc` or `field = desc`"
                .to_owned()
        }
        (None, field) => {
            let name = field.map(|field| field.name).or_else(|| words.first().cloned());
            let name = name.filter(|name| direction(name).is_none());
            format!("write `{0} = asc` or `{0} = desc`", name.as_deref().unwrap_or("field"))
        }
    }
}

/// What to write for `due ASC NULLS LAST`, `due = nulls_last`, `due = asc_null_last` and the like.
fn advice_on_nulls(tokens: &[TokenTree]) -> Option<String> {
    let words = words(tokens);
    let parts_of =
        |word: &String| word.to_lowercase().split('_').map(str::to_owned).collect::<Vec<String>>();
    let is_keyword = |part: &String| {
        direction(part).is_some() || ["null", "nulls", "first", "last"].contains(&part.as_str())
    };
    // A field can have such words in its name too.
    let field = words.first().filter(|word| {
        words.len() > 1 && direction(word).is_none() || !parts_of(word).iter().all(is_keyword)
    });
    let parts: Vec<String> = words.iter().skip(field.iter().len()).flat_map(parts_of).collect();
    parts.iter().find(|part| part.contains("null"))?;
    let has = |end: &str| parts.iter().any(|part| part.ends_with(end));
    let ways = ["asc", "desc"]
        .into_iter()
        .find(|way| parts.iter().any(|part| part.starts_with(way)))
        .map_or(vec!["asc", "desc"], |way| vec![way]);
    let places =
        ["last", "first"].into_iter().filter(|place| has(place) || !has("last") && !has("first"));
    let name = assignment(tokens).map(|(field, _)| field.name).or(field.cloned());
    let name = name.as_deref().unwrap_or("field");
    let terms = places
        .flat_map(|place| ways.iter().map(move |way| format!("`{name} = {way}_nulls_{place}`")));
    Some(format!("write {}", terms.collect::<Vec<String>>().join(" or ")))
}

/// The words of a term, also those in quotes or parentheses.
fn words(tokens: &[TokenTree]) -> Vec<String> {
    let text: String = tokens.iter().cloned().collect::<TokenStream>().to_string();
    let words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

fn direction(word: &str) -> Option<&'static str> {
    match word.to_lowercase().as_str() {
        "asc" | "ascending" => Some("asc"),
        "desc" | "descending" => Some("desc"),
        _ => None,
    }
}

/// The term that is meant by `name DESC`, `desc(name)`, `-name`, `name: "desc"` and the like.
pub(super) fn meant(tokens: &[TokenTree]) -> Option<String> {
    let (ways, names): (Vec<String>, Vec<String>) =
        words(tokens).into_iter().partition(|word| direction(word).is_some());
    let placed = names.iter().position(|word| DIRECTIONS.iter().any(|(name, _)| name == word));
    if let (Some(1), [name, way]) = (placed, names.as_slice()) {
        return Some(format!("{name} = {way}"));
    }
    let is_negated = tokens[0].to_string().trim_start_matches('"').starts_with('-');
    let way = ways.first().and_then(|way| direction(way)).or(is_negated.then_some("desc"))?;
    match names.as_slice() {
        [name] => Some(format!("{name} = {way}")),
        _ => None,
    }
}

/// One entry of `columns(...)`.
pub(super) struct Column {
    field: FieldPath,
    name: LitStr,
}

pub(super) fn columns(arg: &Arg) -> Reading<Vec<Column>> {
    arg.list(TAKES, |tokens, _| {
        let Some((field, value)) = assignment(tokens) else {
            return Err(at(tokens, "write `field = \"column_name\"`"));
        };
        match string_of(value) {
            None => Err(at(tokens, format_args!("write `{} = \"{value}\"`", field.name))),
            Some(name) if name.value().is_empty() || name.value().contains('\0') => Err(
                syn::Error::new(name.span(), "write the name that the SELECT gives this column"),
            ),
            Some(name) => Ok(Column { field, name }),
        }
    })
}

/// `key` is what lists the fields.
pub(super) fn rename(key: &str, sort: &mut [Sort], columns: Vec<Column>, mistakes: &mut Mistakes) {
    for Column { field, name } in columns {
        match sort.iter_mut().find(|known| known.field.name == field.name) {
            Some(known) => known.column = name.value(),
            None => mistakes.at(
                &field.members[0],
                format_args!(
                    "`{}` is not in the sort; add it to `{key}(...)`, or remove it here",
                    field.name
                ),
            ),
        }
    }
}
