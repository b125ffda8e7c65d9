//! Reads the `#[api_error(...)]` attributes of one type, variant or field.

use proc_macro2::{TokenStream, TokenTree};
use syn::{Attribute, Expr, LitStr, Meta, Type};

use super::{
    code::{self, Case},
    constant::{self, Given},
    habits,
    status::{self, Retry},
};
use crate::{
    args::{self, Arg, Form, Key, Reading, Refusal},
    json,
    keys::keys,
    mistakes::{Mistakes, nearest},
};

keys! {
    /// What an enum or a struct says of the whole type.
    TypeKeys {
        rename_all: Case = ("rename_all", "rename_all = \"snake_case\"", Case::parse),
        prefix: String = ("prefix", "prefix = \"BILLING_\"", code::prefix),
        standalone: () = ("standalone", "standalone", Arg::flag),
        krate: TokenStream = ("crate", "crate = path::to::api_envelope", Arg::crate_path),
        no_response: () = ("no_response", "no_response", Arg::flag),
    }
}

keys! {
    /// What a variant or a struct says, and an enum can say for all of its variants.
    SharedKeys {
        status: Given<u16> = ("status", "status = 404", status::parse),
        meta: Vec<(String, String)> = ("meta", "meta(kind = \"auth\")", meta),
        log: &'static str = ("log", "log = warn", level),
    }
}

keys! {
    /// What only a variant or a struct says.
    VariantKeys {
        code: Given<String> = ("code", "code = \"APP_NOT_FOUND\"", code::parse),
        retry: Retry = ("retry", "retry = transient", Retry::parse),
        message: LitStr = ("message", "message = \"App {id} was not found.\"", format_string),
        hint: LitStr = ("hint", "hint = \"List the apps with GET /apps.\"", format_string),
        param: LitStr = ("param", "param = \"lines[{index}].sku\"", format_string),
        retry_after: u64 = ("retry_after", "retry_after = 60", seconds),
        grpc: String = ("grpc", "grpc = already_exists", grpc_code),
        semantic: () = ("semantic", "semantic", Arg::flag),
        shared: () = ("shared", "shared", Arg::flag),
        internal: () = ("internal", "internal", Arg::flag),
        transparent: () = ("transparent", "transparent", Arg::flag),
        from: Vec<Type> = ("from", "from(std::io::Error)", error_types),
    }
}

keys! {
    /// How a field reaches the client.
    FieldKeys {
        detail: Option<String> = ("detail", "detail = \"name\"", detail_name),
        details: () = ("details", "details", Arg::flag),
        param: () = ("param", "param", Arg::flag),
        retry_after: () = ("retry_after", "retry_after", Arg::flag),
        header: String = ("header", "header = \"www-authenticate\"", header_name),
        transparent: () = ("transparent", "transparent", Arg::flag),
        status: () = ("status", "status", field_flag),
        code: () = ("code", "code", field_flag),
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Enum,
    Struct,
    Variant,
    Field,
}

impl Place {
    pub(super) fn keys(self) -> &'static [&'static [Key]] {
        match self {
            Self::Enum => &[SharedKeys::KEYS, TypeKeys::KEYS],
            Self::Struct => &[SharedKeys::KEYS, VariantKeys::KEYS, TypeKeys::KEYS],
            Self::Variant => &[SharedKeys::KEYS, VariantKeys::KEYS],
            Self::Field => &[FieldKeys::KEYS],
        }
    }
}

/// The keys of a variant, a struct or an enum.
pub(super) struct Attrs {
    pub(super) shared: SharedKeys,
    pub(super) own: VariantKeys,
    /// Whether a key was not understood. What seems to be missing may be that key.
    pub(super) has_unknown: bool,
}

impl Attrs {
    pub(super) fn of_type(
        attrs: &[Attribute],
        place: Place,
        mistakes: &mut Mistakes,
    ) -> (TypeKeys, Self) {
        let (mut args, has_unknown) = read(attrs, place, mistakes);
        (TypeKeys::take(&mut args, mistakes), Self::take(args, has_unknown, mistakes))
    }

    pub(super) fn of_variant(attrs: &[Attribute], mistakes: &mut Mistakes) -> Self {
        let (args, has_unknown) = read(attrs, Place::Variant, mistakes);
        Self::take(args, has_unknown, mistakes)
    }

    fn take(mut args: Vec<Arg>, has_unknown: bool, mistakes: &mut Mistakes) -> Self {
        let shared = SharedKeys::take(&mut args, mistakes);
        Self { shared, own: VariantKeys::take(&mut args, mistakes), has_unknown }
    }

    pub(super) fn given(&self) -> Vec<&Arg> {
        [self.shared.given(), self.own.given()].concat()
    }
}

impl FieldKeys {
    pub(super) fn read(attrs: &[Attribute], mistakes: &mut Mistakes) -> Self {
        Self::take(&mut read(attrs, Place::Field, mistakes).0, mistakes)
    }
}

/// The arguments, and whether any was not understood.
fn read(attrs: &[Attribute], place: Place, mistakes: &mut Mistakes) -> (Vec<Arg>, bool) {
    let (mut list, before) = (Vec::new(), mistakes.count());
    for attr in attrs.iter().filter(|attr| attr.path().is_ident("api_error")) {
        let Meta::List(meta) = &attr.meta else {
            let example = place.keys()[0][0].1;
            mistakes.at(&attr.meta, format_args!("write `#[api_error({example})]`"));
            continue;
        };
        let parts = habits::without_format_arguments(args::split(meta.tokens.clone()), mistakes);
        let explain = |part: &[TokenTree]| habits::explain(part, place);
        args::parse(parts, place.keys(), &explain, &mut list, mistakes);
    }
    (list, mistakes.count() > before)
}

pub(super) fn docs(attrs: &[Attribute]) -> Vec<&Expr> {
    let docs = attrs.iter().filter_map(|attr| match &attr.meta {
        Meta::NameValue(doc) if doc.path.is_ident("doc") => Some(&doc.value),
        _ => None,
    });
    docs.collect()
}

fn format_string(arg: &Arg) -> Reading<LitStr> {
    if constant::name(arg).is_some() {
        let Arg { name, example, .. } = arg;
        return arg
            .refuse(format_args!("`{name}` takes no constant; write its text, as in `{example}`"));
    }
    arg.string().map_err(|_| Refusal::Takes("a string in quotes, which can name fields in braces"))
}

fn seconds(arg: &Arg) -> Reading<u64> {
    if arg.form == Form::Flag {
        return arg.refuse(
            "write a number of seconds, as in `retry_after = 60`, or move `retry_after` to a \
             `Duration` field",
        );
    }
    arg.number("a whole number of seconds")
}

/// A key that is a flag on a field, and has a value on a variant.
fn field_flag(arg: &Arg) -> Reading<()> {
    arg.flag().or_else(|_| {
        let name = arg.name;
        arg.refuse(format_args!("on a field, `{name}` takes no value; write it alone to send this field as the {name}, or move it to the variant or struct"))
    })
}

/// `None` stands for the field's own name.
fn detail_name(arg: &Arg) -> Reading<Option<String>> {
    if arg.form == Form::Flag {
        return Ok(None);
    }
    let name = arg.string()?.value();
    if name.is_empty() || name == "*" || name.contains(char::is_control) {
        return Err(Refusal::Takes("a name that is not empty or `*` and has no control character"));
    }
    Ok(Some(name))
}

fn level(arg: &Arg) -> Reading<&'static str> {
    let word = arg.value.to_string();
    match nearest(&word, ["error", "warn", "info", "debug", "off"]) {
        Some(level) if level == word && arg.form == Form::Value => Ok(level),
        Some(near) => arg.refuse(format_args!("write `log = {near}`")),
        None => Err(Refusal::Takes("`error`, `warn`, `info`, `debug` or `off`")),
    }
}

/// Those of `google.rpc.Code`, without `OK`.
const GRPC_CODES: [&str; 16] = [
    "aborted",
    "already_exists",
    "cancelled",
    "data_loss",
    "deadline_exceeded",
    "failed_precondition",
    "internal",
    "invalid_argument",
    "not_found",
    "out_of_range",
    "permission_denied",
    "resource_exhausted",
    "unauthenticated",
    "unavailable",
    "unimplemented",
    "unknown",
];

/// The code's name, in upper case.
fn grpc_code(arg: &Arg) -> Reading<String> {
    let written = arg.value.to_string();
    // A user may write tonic's own name, as in `Code::AlreadyExists`.
    let letters = |name: &str| name.replace(['_', '"', ' '], "").to_lowercase();
    let word = letters(written.rsplit(':').next().unwrap_or_default());
    let same = GRPC_CODES.into_iter().find(|code| letters(code) == word);
    match same.or_else(|| nearest(&written, GRPC_CODES)) {
        Some(code) if code == written && arg.form == Form::Value => Ok(code.to_uppercase()),
        Some(near) => arg.refuse(format_args!("write `grpc = {near}`")),
        None => Err(Refusal::Takes("the name of a gRPC code other than `ok`, in lower case")),
    }
}

fn error_types(arg: &Arg) -> Reading<Vec<Type>> {
    arg.list("the error types that `?` converts, in parentheses", |part, _: &[Type]| {
        let tokens: TokenStream = part.iter().cloned().collect();
        syn::parse2(tokens.clone()).map_err(|_| {
            let message = "write types without quotes and with commas between them, as in \
                           `from(sqlx::Error, std::io::Error)`";
            syn::Error::new_spanned(tokens, message)
        })
    })
}

/// Each constant's name and JSON text.
fn meta(arg: &Arg) -> Reading<Vec<(String, String)>> {
    arg.list("names with values, in parentheses", |part, earlier: &[(String, String)]| {
        let refuse = |at: &[TokenTree], message: String| syn::Error::new_spanned(at.iter().cloned().collect::<TokenStream>(), message);
        let name = part[0].to_string().trim_start_matches("r#").to_owned();
        match part {
            _ if earlier.iter().any(|(other, _)| *other == name) => Err(refuse(&part[..1], format!("`{name}` is given twice; remove one"))),
            [TokenTree::Ident(_), sign, value @ ..] if args::is_punct(sign, '=') && !value.is_empty() => match json::literal(value) {
                Some(json) => Ok((name, json)),
                None => Err(refuse(value, format!("a constant is text in quotes, a number or a boolean, as in `{name} = \"auth\"`"))),
            },
            _ => Err(refuse(part, "write a name and its value, as in `kind = \"auth\"`".to_owned())),
        }
    })
}

/// Headers that frame the body or that the envelope sets. The runtime drops the same names.
const RESERVED_HEADERS: [&str; 10] = [
    "connection",
    "content-encoding",
    "content-length",
    "content-type",
    "retry-after",
    "transfer-encoding",
    "x-error-code",
    "x-request-id",
    "x-retry-class",
    "x-should-retry",
];

fn header_name(arg: &Arg) -> Reading<String> {
    if let Some(constant) = constant::name(arg) {
        let name = constant.to_lowercase().replace('_', "-");
        return arg.refuse(format_args!("`header` takes no constant; write `header = \"{name}\"`"));
    }
    let name = arg.string()?.value().to_ascii_lowercase();
    // A token of RFC 9110.
    let is_token =
        |letter: char| letter.is_ascii_alphanumeric() || "!#$%&'*+-.^_`|~".contains(letter);
    if let Some((name, _)) = name.split_once(':') {
        arg.refuse(format_args!("the field is the header's value; write `header = {name:?}`"))
    } else if name.is_empty() || !name.chars().all(is_token) {
        arg.refuse("invalid header name; write letters, digits and `-`, as in `header = \"www-authenticate\"`")
    } else if name == "retry-after" {
        arg.refuse("mark a `Duration` field `#[api_error(retry_after)]` to send `retry-after`")
    } else if RESERVED_HEADERS.contains(&name.as_str()) {
        arg.refuse(format_args!("the envelope sets `{name}` itself; choose another header"))
    } else {
        Ok(name)
    }
}
