//! Checks a 4xx that has no `message`, and so would send its `Display`.

use super::{Defaults, Written};
use crate::{
    derive::{
        display::{self, Format, Shown},
        model::{Field, Quoting},
    },
    mistakes::Mistakes,
    types::is_plain,
};

pub(super) fn validate(
    written: &Written<'_, '_>,
    defaults: &Defaults<'_>,
    fields: &[Field<'_>],
    mistakes: &mut Mistakes,
) -> Quoting {
    let is_chosen = written.keys.shared.status.is_given();
    let mut quoting = Quoting { is_chosen, ..Quoting::default() };
    if defaults.standalone {
        let message = format!(
            "`{}` needs `message = \"…\"`, because the type is `standalone`",
            written.ident
        );
        mistakes.at(written.ident, message);
        return quoting;
    }
    if fields.is_empty() {
        return quoting;
    }
    let own = display::attribute(written.attrs);
    let display = own.or(defaults.display);
    if display.is_some_and(display::is_transparent) {
        let message = "this would send the inner error's own text to clients; add `message = \"…\"` to \
                       `#[api_error(...)]`, or write `#[api_error(transparent)]` if the inner type is an ApiError";
        match own {
            Some(own) => mistakes.at(own, message),
            None => mistakes.at(written.ident, message),
        }
        return quoting;
    }
    let mut suspects =
        fields.iter().enumerate().filter(|(_, field)| !is_plain(field.ty)).peekable();
    if suspects.peek().is_none() {
        return quoting;
    }
    let format = display.and_then(Format::parse);
    for (index, field) in suspects {
        match format.as_ref().map_or(Shown::Part, |format| format.shows(&field.name())) {
            Shown::Whole => quoting.whole.push(index),
            Shown::Part => quoting.part.push(index),
            Shown::Nothing => {}
        }
    }
    let marked = fields.iter().position(|field| field.source_mark.is_some());
    let source = marked.or_else(|| fields.iter().position(|field| field.name() == "source"));
    Quoting { source, text: format.map(|format| format.text), ..quoting }
}
