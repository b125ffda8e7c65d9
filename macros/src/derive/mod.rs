//! `#[derive(ApiError)]`: parse the attributes, validate them into a model, expand that.

mod attrs;
mod bounds;
pub(crate) mod code;
mod constant;
mod display;
mod expand;
mod format;
mod habits;
mod model;
mod status;
mod validate;

use proc_macro2::TokenStream;
use syn::DeriveInput;

use crate::mistakes::Mistakes;

pub(crate) fn derive(input: &DeriveInput) -> TokenStream {
    let mut mistakes = Mistakes::default();
    let model = validate::model(input, &mut mistakes);
    if mistakes.count() == 0 {
        return expand::expand(&model);
    }
    let mut output = mistakes.into_compile_errors();
    output.extend(expand::fallback(&model));
    output
}
