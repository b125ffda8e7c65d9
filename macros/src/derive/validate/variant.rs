//! Checks one variant, or a struct.

use proc_macro2::Ident;
use syn::{Member, ext::IdentExt};

use super::{Defaults, Written, fields};
use crate::{
    args::Arg,
    derive::{
        code,
        format::{Flaw, Template},
        model::{Coded, Field, Kind, Role, Variant},
        parse,
        status::{self, Retry},
    },
    mistakes::{Mistakes, listed, nearest},
};

/// The variant, unless it has a mistake.
pub(super) fn validate<'a>(
    written: &Written<'a, '_>,
    defaults: &Defaults,
    mistakes: &mut Mistakes,
) -> Option<Variant<'a>> {
    let (args, before) = (written.args, mistakes.count());
    let (fields, marks) = fields::validate(written.fields, mistakes);
    let mut message: Option<Template> = None;

    let kind = if args.flag("transparent", mistakes) {
        check_transparent(written, &fields, &marks, mistakes);
        Kind::Transparent
    } else if args.flag("internal", mistakes) {
        check_internal(written, defaults, &marks, mistakes);
        if defaults.standalone {
            message = args.value("message", |arg| template(arg, &fields), mistakes);
        }
        Kind::Internal
    } else {
        message = args.value("message", |arg| template(arg, &fields), mistakes);
        check_repeated_facts(written, &marks, mistakes);
        Kind::Coded(Box::new(coded(written, defaults, &fields, &marks, mistakes)?))
    };
    let ident = Some(written.ident).filter(|_| !written.is_struct);
    (mistakes.count() == before && !args.has_unknown).then_some(Variant {
        ident,
        fields,
        kind,
        message,
    })
}

fn check_transparent(
    written: &Written<'_, '_>,
    fields: &[Field<'_>],
    marks: &[Ident],
    mistakes: &mut Mistakes,
) {
    let others =
        written.args.of_variant().filter(|arg| arg.name != "transparent").map(|arg| &arg.key);
    for key in others.chain(marks) {
        let message = format!(
            "`transparent` takes everything from the inner error; remove `{key}`, or `transparent`"
        );
        mistakes.at(key, message);
    }
    if fields.len() != 1 {
        let message = format!(
            "`transparent` forwards to exactly one field, but `{0}` has {1}; write `{0}(InnerError)`",
            written.ident,
            fields.len(),
        );
        mistakes.at(written.args.get("transparent").map(|arg| &arg.key), message);
    }
}

fn check_internal(
    written: &Written<'_, '_>,
    defaults: &Defaults,
    marks: &[Ident],
    mistakes: &mut Mistakes,
) {
    let is_allowed =
        |arg: &&Arg| arg.name == "internal" || arg.name == "message" && defaults.standalone;
    let others = written.args.of_variant().filter(|arg| !is_allowed(arg)).map(|arg| &arg.key);
    for key in others.chain(marks) {
        let message = format!(
            "`internal` sends the contract's own 500 and nothing else; remove `{key}`, or replace \
             `internal` with a 5xx `status`"
        );
        mistakes.at(key, message);
    }
}

/// `param` and `retry_after` can come from the variant or from a field, but only from one.
fn check_repeated_facts(written: &Written<'_, '_>, marks: &[Ident], mistakes: &mut Mistakes) {
    for name in ["param", "retry_after"] {
        let allowed = usize::from(written.args.get(name).is_none());
        for key in marks.iter().filter(|key| *key == name).skip(allowed) {
            mistakes.at(key, format_args!("`{}` already has a `{name}`; keep one", written.ident));
        }
    }
}

fn coded<'a>(
    written: &Written<'a, '_>,
    defaults: &Defaults,
    fields: &[Field<'_>],
    marks: &[Ident],
    mistakes: &mut Mistakes,
) -> Option<Coded<'a>> {
    let (args, ident) = (written.args, written.ident);
    let code = mistakes.keep(code(written, defaults));
    let retry = args.get("retry").map(|arg| mistakes.keep(Retry::parse(arg)));
    let retry_after =
        args.value("retry_after", |arg| arg.number("a whole number of seconds"), mistakes);
    let hint = args.value("hint", |arg| template(arg, fields), mistakes);
    let param = args.value("param", |arg| template(arg, fields), mistakes);
    let (semantic, shared) = (args.flag("semantic", mistakes), args.flag("shared", mistakes));
    let status = match args.get("status") {
        Some(arg) => mistakes.keep(status::parse(arg)),
        None => defaults.status,
    };
    // A key that was not understood may be the one that these checks would ask for.
    if args.has_unknown {
        return None;
    }
    if args.get("status").is_none() && !defaults.excuses_status {
        let message = format!(
            "`{ident}` has no status; add `#[api_error(status = 404)]` with its status, or \
             `#[api_error(internal)]` if clients should see only a 500"
        );
        mistakes.at(ident, message);
    }
    let status = status?;
    if status < 500 && args.get("message").is_none() {
        check_default_message(written, defaults, mistakes);
    }
    let retry = retry.unwrap_or(Some(Retry::for_status(status)))?;
    if retry == Retry::Permanent {
        let on_field = fields.iter().any(|field| field.roles.contains(&Role::RetryAfter));
        let on_field = marks.iter().find(|key| on_field && *key == "retry_after");
        if let Some(key) = retry_after.and(args.get("retry_after")).map(|arg| &arg.key).or(on_field)
        {
            let message = format!(
                "`{ident}` is permanent, so no wait helps; write `retry = transient`, or remove `retry_after`"
            );
            mistakes.at(key, message);
        }
    }
    let docs = parse::docs(written.attrs);
    Some(Coded { code: code?, status, retry, semantic, shared, retry_after, hint, param, docs })
}

/// A 4xx with no `message` sends `Display`.
fn check_default_message(written: &Written<'_, '_>, defaults: &Defaults, mistakes: &mut Mistakes) {
    if defaults.standalone {
        let message = format!(
            "`{}` needs `message = \"…\"`, because the type is `standalone`",
            written.ident
        );
        mistakes.at(written.ident, message);
    } else {
        let message = "this would send the inner error's own text to clients; add `message = \"…\"` to \
                       `#[api_error(...)]`, or write `#[api_error(transparent)]` if the inner type is an ApiError";
        match parse::display(written.attrs) {
            Some(display) if parse::is_transparent(display) => mistakes.at(display, message),
            None if defaults.has_transparent_display => mistakes.at(written.ident, message),
            _ => {}
        }
    }
}

fn code(written: &Written<'_, '_>, defaults: &Defaults) -> syn::Result<String> {
    let Some(arg) = written.args.get("code") else {
        let code =
            defaults.prefix.clone() + &defaults.case.apply(&written.ident.unraw().to_string());
        if code::is_valid(&code) {
            return Ok(code);
        }
        let message =
            format!("this name makes the code {code:?}, but {}; add `code = \"…\"`", code::RULE);
        return Err(syn::Error::new(written.ident.span(), message));
    };
    let code = arg.string()?.value();
    if code::is_valid(&code) {
        return Ok(code);
    }
    let mended = code.trim().replace(' ', "_");
    let example = if code::is_valid(&mended) { &mended } else { "APP_NOT_FOUND" };
    Err(arg.error(format_args!("{}; write one such as \"{example}\"", code::RULE)))
}

fn template(arg: &Arg, fields: &[Field<'_>]) -> syn::Result<Template> {
    let name_of = |field: &Field<'_>| match &field.member {
        Member::Named(ident) => ident.unraw().to_string(),
        Member::Unnamed(index) => index.index.to_string(),
    };
    let names: Vec<String> = fields.iter().map(name_of).collect();
    Template::parse(&arg.string()?.value(), &names).map_err(|flaw| {
        let name = match flaw {
            Flaw::Syntax(message) => return arg.error(message),
            Flaw::NoSuchField(name) => name,
        };
        let placeholders: Vec<String> = names.iter().map(|name| format!("{{{name}}}")).collect();
        let advice = match nearest(&name, names.iter().map(String::as_str)) {
            Some(near) if name.parse::<usize>().is_err() => format!("did you mean `{{{near}}}`?"),
            _ if names.is_empty() => {
                "there are no fields, so write `{{` and `}}` for braces".to_owned()
            }
            _ => format!("write one of {}", listed(placeholders.iter().map(String::as_str))),
        };
        arg.error(format_args!("`{{{name}}}` names no field; {advice}"))
    })
}
