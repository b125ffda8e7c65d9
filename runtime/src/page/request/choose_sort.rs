//! Finds the sort that a request asks for, and its direction.

use super::{
    parse::{REPEATED, invalid},
    spec::NamedSort,
};
use crate::{error::BuiltinError, page::PageStyle};

/// The name of a parameter that a request has, and its values. There is at least one.
pub(super) type Given = Option<(&'static str, Vec<String>)>;

/// One sort of a list, in one direction.
pub(super) struct Choice {
    /// The number of its variant.
    pub(super) number: usize,
    pub(super) is_reversed: bool,
    /// This and the next are the values that a link repeats.
    pub(super) sort_value: Option<&'static str>,
    pub(super) order_value: Option<&'static str>,
}

#[inline]
pub(super) fn choose(
    style: &PageStyle,
    sorts: &'static [NamedSort],
    sort: Given,
    order: Given,
) -> Result<Choice, BuiltinError> {
    let mut choice = Choice { number: 0, is_reversed: false, sort_value: None, order_value: None };
    if let Some((param, names)) = sort {
        if names.iter().any(|other| *other != names[0]) {
            return Err(invalid(param, REPEATED));
        }
        let found = style.sort_values(sorts).find(|(.., name)| *name == names[0]);
        let (number, is_reversed, name) = found.ok_or_else(|| {
            let all: Vec<String> =
                style.sort_values(sorts).map(|(.., name)| format!("`{name}`")).collect();
            invalid(param, format_args!("must be one of {}", all.join(", ")))
        })?;
        choice = Choice { number, is_reversed, sort_value: Some(name), order_value: None };
    }
    let Some((param, words)) = order else { return Ok(choice) };
    if words.iter().any(|other| !other.eq_ignore_ascii_case(&words[0])) {
        return Err(invalid(param, REPEATED));
    }
    let word = ["asc", "desc"].into_iter().find(|word| word.eq_ignore_ascii_case(&words[0]));
    let word = word.ok_or_else(|| invalid(param, "must be `asc` or `desc`"))?;
    let NamedSort { name, fields, reversed } = &sorts[choice.number];
    let own = if fields[0].descending { "desc" } else { "asc" };
    if word != own && reversed.is_none() {
        return Err(invalid(param, format_args!("must be `{own}` for the sort `{name}`")));
    }
    Ok(Choice { is_reversed: word != own, order_value: Some(word), ..choice })
}
