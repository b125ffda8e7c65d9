//! Checks the marks on fields.

use proc_macro2::Ident;
use syn::{Fields, ext::IdentExt};

use crate::{
    args::Arg,
    derive::{
        attrs::FieldKeys,
        model::{Field, Role},
    },
    mistakes::Mistakes,
};

/// The fields, and each of their marks with its key.
pub(super) fn validate<'a>(
    written: &'a Fields,
    mistakes: &mut Mistakes,
) -> (Vec<Field<'a>>, Vec<(Role, Ident)>) {
    let mut fields: Vec<Field<'a>> = Vec::with_capacity(written.len());
    let mut marks: Vec<(Role, Ident)> = Vec::new();
    for (field, member) in written.iter().zip(written.members()) {
        let first = marks.len();
        if !field.attrs.is_empty() {
            let keys = FieldKeys::read(&field.attrs, mistakes);
            for (arg, role) in roles(&keys, field, mistakes) {
                let is_taken = marks.iter().any(|(other, _)| *other == role);
                match &role {
                    Role::Detail(name) if is_taken => mistakes.add(arg.error(format_args!(
                        "there is already a detail `{name}`; write `detail = \"another_name\"`"
                    ))),
                    Role::Details if is_taken => mistakes
                        .at(&arg.key, "only one field can be `details`; mark this one `detail`"),
                    Role::Transparent | Role::Status | Role::Code if is_taken => {
                        mistakes.at(
                            &arg.key,
                            format_args!("only one field can be `{}`; keep one", arg.name),
                        );
                    }
                    _ => {}
                }
                marks.push((role, arg.key.clone()));
            }
        }
        let mut names = field.attrs.iter().filter_map(|attr| attr.meta.require_path_only().ok());
        let source_mark = names
            .find_map(|path| path.get_ident().filter(|name| *name == "source" || *name == "from"));
        let roles = marks[first..].iter().map(|(role, _)| role.clone()).collect();
        fields.push(Field { member, ty: &field.ty, roles, source_mark });
    }
    (fields, marks)
}

fn roles<'a>(
    keys: &'a FieldKeys,
    field: &syn::Field,
    mistakes: &mut Mistakes,
) -> Vec<(&'a Arg, Role)> {
    let detail = keys.detail.get().and_then(|(arg, name)| {
        let name = name.clone().or_else(|| Some(field.ident.as_ref()?.unraw().to_string()));
        let unnamed = || arg.error("this field has no name; write `detail = \"name\"`");
        Some((arg, Role::Detail(mistakes.keep(name.ok_or_else(unnamed))?)))
    });
    let roles = [
        detail,
        keys.details.get().map(|(arg, ())| (arg, Role::Details)),
        keys.param.get().map(|(arg, ())| (arg, Role::Param)),
        keys.retry_after.get().map(|(arg, ())| (arg, Role::RetryAfter)),
        keys.header.get().map(|(arg, name)| (arg, Role::Header(name.clone()))),
        keys.transparent.get().map(|(arg, ())| (arg, Role::Transparent)),
        keys.status.get().map(|(arg, ())| (arg, Role::Status)),
        keys.code.get().map(|(arg, ())| (arg, Role::Code)),
    ];
    // Details are sent in the order of their marks.
    let mut ordered: Vec<(&Arg, Role)> = Vec::new();
    for (arg, role) in roles.into_iter().flatten() {
        let at = ordered.iter().take_while(|(other, _)| other.position <= arg.position).count();
        ordered.insert(at, (arg, role));
    }
    ordered
}
