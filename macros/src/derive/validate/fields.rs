//! Checks the marks on fields.

use proc_macro2::Ident;
use syn::{Fields, ext::IdentExt};

use crate::{
    args::Arg,
    derive::{
        model::{Field, Role},
        parse::{Args, Place},
    },
    mistakes::Mistakes,
};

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

/// The fields, and the keys of all their marks.
pub(super) fn validate<'a>(
    written: &'a Fields,
    mistakes: &mut Mistakes,
) -> (Vec<Field<'a>>, Vec<Ident>) {
    let mut fields: Vec<Field<'a>> = Vec::with_capacity(written.len());
    let mut marks: Vec<Ident> = Vec::new();
    for (field, member) in written.iter().zip(written.members()) {
        let mut roles: Vec<Role> = Vec::new();
        for arg in Args::read(&field.attrs, Place::Field, mistakes).list {
            let Some(role) = mistakes.keep(role(&arg, field)) else { continue };
            let is_taken = fields.iter().any(|other| other.roles.contains(&role));
            match &role {
                Role::Detail(name) if is_taken => {
                    let message = format!(
                        "there is already a detail `{name}`; write `detail = \"another_name\"`"
                    );
                    mistakes.keep::<()>(Err(arg.error(message)));
                }
                Role::Details if is_taken => {
                    mistakes
                        .at(&arg.key, "only one field can be `details`; mark this one `detail`");
                }
                _ => roles.push(role),
            }
            marks.push(arg.key);
        }
        fields.push(Field { member, ty: &field.ty, roles });
    }
    (fields, marks)
}

fn role(arg: &Arg, field: &syn::Field) -> syn::Result<Role> {
    match arg.name {
        "detail" => detail_name(arg, field).map(Role::Detail),
        "header" => header_name(arg).map(Role::Header),
        "details" => arg.flag().map(|_| Role::Details),
        "param" => arg.flag().map(|_| Role::Param),
        _ => arg.flag().map(|_| Role::RetryAfter),
    }
}

fn detail_name(arg: &Arg, field: &syn::Field) -> syn::Result<String> {
    if arg.is_flag() {
        let name = field.ident.as_ref().map(|ident| ident.unraw().to_string());
        return name.ok_or_else(|| arg.error("this field has no name; write `detail = \"name\"`"));
    }
    let name = arg.string()?.value();
    if name.is_empty() || name == "*" || name.contains(char::is_control) {
        return Err(arg.expected("a name that is not empty or `*` and has no control character"));
    }
    Ok(name)
}

fn header_name(arg: &Arg) -> syn::Result<String> {
    let name = arg.string()?.value().to_ascii_lowercase();
    // A token of RFC 9110.
    let is_token =
        |letter: char| letter.is_ascii_alphanumeric() || "!#$%&'*+-.^_`|~".contains(letter);
    if name.is_empty() || !name.chars().all(is_token) {
        Err(arg.error("invalid header name; write letters, digits and `-`, as in `header = \"www-authenticate\"`"))
    } else if name == "retry-after" {
        Err(arg.error("mark a `Duration` field `#[api_error(retry_after)]` to send `retry-after`"))
    } else if RESERVED_HEADERS.contains(&name.as_str()) {
        Err(arg.error(format_args!("the envelope sets `{name}` itself; choose another header")))
    } else {
        Ok(name)
    }
}
