//! Checks one variant, or a struct.

use proc_macro2::Ident;
use syn::{LitStr, ext::IdentExt};

use super::{Defaults, Written, fields, quoting};
use crate::{
    args::Arg,
    derive::{
        attrs, code,
        constant::Given,
        display,
        format::{Flaw, Template},
        model::{Coded, Field, Kind, Quoting, Role, Variant},
        status::Retry,
    },
    keys::Setting,
    mistakes::{Mistakes, listed, nearest},
};

/// The variant. It is sound only if there was no mistake.
pub(super) fn validate<'a>(
    written: &Written<'a, '_>,
    defaults: &Defaults<'_>,
    mistakes: &mut Mistakes,
) -> Option<Variant<'a>> {
    let own = &written.keys.own;
    let (fields, marks) = fields::validate(written.fields, mistakes);
    let mut message: Option<Template> = None;

    let log = &written.keys.shared.log;
    let marked = fields.iter().position(|field| field.roles.contains(&Role::Transparent));
    let kind = if marked.is_some() || own.transparent.is_given() {
        let forwarded = marked.or((!fields.is_empty()).then_some(0));
        check_transparent(written, &fields, marked, &marks, mistakes);
        Kind::Transparent(forwarded?)
    } else if let Some(key) = &own.internal.arg {
        let for_log = own.message.arg.as_ref().filter(|_| defaults.standalone);
        for key in
            others(written, &[Some(key), for_log, log.arg.as_ref(), own.from.arg.as_ref()], &marks)
        {
            let message = format!(
                "`internal` sends the contract's own 500 and nothing else; remove `{key}`, or \
                 replace `internal` with a 5xx `status`"
            );
            mistakes.at(key, message);
        }
        message = for_log.and_then(|_| template(&own.message, &fields, mistakes));
        Kind::Internal
    } else {
        message = template(&own.message, &fields, mistakes);
        check_repeated_facts(written, &marks, mistakes);
        Kind::Coded(Box::new(coded(written, defaults, &fields, &marks, mistakes)?))
    };
    let ident = Some(written.ident).filter(|_| !written.is_struct);
    Some(Variant {
        ident,
        attrs: written.attrs,
        fields,
        kind,
        message,
        log: log.value.or(defaults.log),
        from: own.from.value.clone().unwrap_or_default(),
    })
}

/// The keys of the variant and of its fields, but for those that are allowed.
fn others<'a>(
    written: &Written<'_, 'a>,
    allowed: &[Option<&Arg>],
    marks: &'a [(Role, Ident)],
) -> Vec<&'a Ident> {
    let is_other = |arg: &&Arg| allowed.iter().flatten().all(|ok| ok.position != arg.position);
    let keys = written.keys.given().into_iter().filter(is_other).map(|arg| &arg.key);
    keys.chain(marks.iter().map(|(_, key)| key)).collect()
}

/// `marked` is the index of the field that has the key `transparent`, if one does.
fn check_transparent(
    written: &Written<'_, '_>,
    fields: &[Field<'_>],
    marked: Option<usize>,
    marks: &[(Role, Ident)],
    mistakes: &mut Mistakes,
) {
    let on_variant = written.keys.own.transparent.arg.as_ref();
    let forwarded = marked.or((fields.len() == 1).then_some(0)).map(|at| &fields[at]);
    let adds_details = |role: &Role| {
        matches!(role, Role::Detail(_) | Role::Details)
            && forwarded.is_none_or(|field| !field.roles.contains(role))
    };
    let rest: Vec<(Role, Ident)> =
        marks.iter().filter(|(role, _)| !adds_details(role)).cloned().collect();
    let allowed = [on_variant, written.keys.own.from.arg.as_ref()];
    for key in others(written, &allowed, &rest).into_iter().filter(|key| *key != "transparent") {
        let message = if key == "detail" || key == "details" {
            format!(
                "this field is the inner error, which sends its own details; remove `{key}`, or move it to \
                 a field beside this one"
            )
        } else {
            format!(
                "`transparent` takes everything from the inner error; remove `{key}`, or `transparent`"
            )
        };
        mistakes.at(key, message);
    }
    let is_marked = marked.is_some();
    if let Some(transparent) = on_variant.filter(|_| written.fields.len() != 1 && !is_marked) {
        let message = format!(
            "`transparent` forwards to exactly one field, but `{0}` has {1}; write `{0}(InnerError)`, or move `transparent` to that field",
            written.ident,
            written.fields.len(),
        );
        mistakes.at(&transparent.key, message);
    }
}

/// `param` and `retry_after` can come from the variant or from a field, but only from one.
fn check_repeated_facts(
    written: &Written<'_, '_>,
    marks: &[(Role, Ident)],
    mistakes: &mut Mistakes,
) {
    let own = &written.keys.own;
    for (role, is_on_variant) in
        [(Role::Param, own.param.is_given()), (Role::RetryAfter, own.retry_after.is_given())]
    {
        let on_fields = marks.iter().filter(|(other, _)| *other == role);
        for (_, key) in on_fields.skip(usize::from(!is_on_variant)) {
            mistakes.at(key, format_args!("`{}` already has a `{key}`; keep one", written.ident));
        }
    }
}

fn coded<'a>(
    written: &Written<'a, '_>,
    defaults: &Defaults<'_>,
    fields: &[Field<'_>],
    marks: &[(Role, Ident)],
    mistakes: &mut Mistakes,
) -> Option<Coded<'a>> {
    let (own, status, ident) = (&written.keys.own, &written.keys.shared.status, written.ident);
    let code = match &own.code.arg {
        Some(_) => own.code.value.clone(),
        None => mistakes.keep(code_from_name(ident, defaults)).map(Given::known),
    };
    let [hint, param] = [&own.hint, &own.param].map(|text| template(text, fields, mistakes));
    // A key that was not understood may be the one that these checks would ask for.
    if written.keys.has_unknown {
        return None;
    }
    let is_open = marks.iter().any(|(role, _)| *role == Role::Status);
    if !status.is_given() && !defaults.excuses_status && !is_open {
        mistakes.at(ident, missing_status(written, defaults));
    }
    let status = if status.is_given() { &status.value } else { &defaults.status };
    let status = status.clone().or(is_open.then_some(Given::known(500)))?;
    let known = status.value.filter(|_| !is_open);
    let quoting = if known.is_none_or(|status| status < 500) && !own.message.is_given() {
        quoting::validate(written, defaults, fields, mistakes)
    } else {
        Quoting::default()
    };
    let retry =
        if own.retry.is_given() { Some(own.retry.value?) } else { known.map(Retry::for_status) };
    let on_field = marks.iter().find(|(role, _)| *role == Role::RetryAfter).map(|(_, key)| key);
    if let Some(key) = own.retry_after.get().map(|(arg, _)| &arg.key).or(on_field)
        && retry == Some(Retry::Permanent)
    {
        let message = format!(
            "`{ident}` is permanent, so no wait helps; write `retry = transient`, or remove `retry_after`"
        );
        mistakes.at(key, message);
    }
    let mut meta = written.keys.shared.meta.value.clone().unwrap_or_default();
    if let Some((arg, name)) = own.grpc.get() {
        if meta.iter().any(|(other, _)| other == "grpc") {
            mistakes.at(
                &arg.key,
                "`grpc` sets the constant `meta.grpc`, which `meta` sets too; keep one",
            );
        }
        meta.push(("grpc".to_owned(), format!("{name:?}")));
    }
    let inherited =
        defaults.meta.iter().filter(|(name, _)| meta.iter().all(|(own, _)| own != name));
    meta.extend(inherited.cloned().collect::<Vec<(String, String)>>());
    Some(Coded {
        meta,
        code: code?,
        status,
        retry,
        semantic: own.semantic.is_given(),
        shared: own.shared.is_given(),
        retry_after: own.retry_after.value,
        hint,
        param,
        docs: attrs::docs(written.attrs),
        quoting,
    })
}

fn missing_status(written: &Written<'_, '_>, defaults: &Defaults<'_>) -> String {
    let ident = written.ident;
    let display = display::attribute(written.attrs).or(defaults.display);
    let internal = "`#[api_error(internal)]` if clients should see only a 500";
    let forward = "`#[api_error(transparent)]` if its field is an ApiError";
    let status = "`#[api_error(status = 404)]` with its status";
    let wraps = written.fields.iter().all(|field| {
        field
            .attrs
            .iter()
            .any(|attr| attr.path().is_ident("from") || attr.path().is_ident("source"))
    });
    if display.is_some_and(display::is_transparent) {
        format!("`{ident}` has no status; add {forward}, or {internal}")
    } else if wraps && written.fields.len() == 1 {
        format!("`{ident}` has no status; add {internal}, {forward}, or {status}")
    } else {
        format!("`{ident}` has no status; add {status}, or {internal}")
    }
}

fn code_from_name(ident: &Ident, defaults: &Defaults<'_>) -> syn::Result<String> {
    let code = defaults.prefix.clone() + &defaults.case.apply(&ident.unraw().to_string());
    if code::is_valid(&code) {
        return Ok(code);
    }
    let message =
        format!("this name makes the code {code:?}, but {}; add `code = \"…\"`", code::RULE);
    Err(syn::Error::new(ident.span(), message))
}

fn template(
    text: &Setting<LitStr>,
    fields: &[Field<'_>],
    mistakes: &mut Mistakes,
) -> Option<Template> {
    let (arg, text) = text.get()?;
    let names: Vec<String> = fields.iter().map(Field::name).collect();
    let template = Template::parse(&text.value(), &names).map_err(|flaw| match flaw {
        Flaw::Syntax(message) => arg.error(message),
        Flaw::NoSuchField(name) => arg.error(no_such_field(&name, &names)),
    });
    mistakes.keep(template)
}

fn no_such_field(name: &str, names: &[String]) -> String {
    let bare = name.trim().trim_start_matches("self.").trim_start_matches(['.', '_', '$']);
    let root = bare.split(['.', '(', '[', ' ']).next().unwrap_or_default();
    let placeholders: Vec<String> = names.iter().map(|name| format!("{{{name}}}")).collect();
    let is_field = |word: &str| names.iter().any(|name| name == word);
    let advice = match nearest(bare, names.iter().map(String::as_str)) {
        _ if is_field(bare) => format!("write `{{{bare}}}`"),
        _ if is_field(root) => format!(
            "a placeholder is a whole field, so write `{{{root}}}`, or keep that value in a field of its own"
        ),
        _ if names.is_empty() || name.contains('"') => {
            "write `{{` and `}}` for braces that are text".to_owned()
        }
        Some(near) if bare.parse::<usize>().is_err() => format!("did you mean `{{{near}}}`?"),
        _ if names.len() == 1 => format!("write `{}`", placeholders[0]),
        _ => format!("write one of {}", listed(placeholders.iter().map(String::as_str))),
    };
    format!("`{{{name}}}` names no field; {advice}")
}
