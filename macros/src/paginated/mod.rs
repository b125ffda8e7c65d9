//! `#[paginated]`: parse the arguments, validate the signature, expand.

mod expand;
mod openapi;
mod parse;
mod validate;

use proc_macro2::{Span, TokenStream};

use crate::mistakes::Mistakes;

pub(crate) fn paginated(args: TokenStream, item: TokenStream) -> TokenStream {
    let mut mistakes = Mistakes::default();
    let settings = parse::Settings::read(args, &mut mistakes);
    let function = syn::parse2::<parse::Function>(item.clone()).map_err(|_| {
        let message = "#[paginated] goes on a function or method that has a body";
        syn::Error::new(Span::call_site(), message)
    });
    let handler =
        mistakes.keep(function).and_then(|function| validate::handler(function, &mut mistakes));

    // After a mistake the item is still there, for its callers and for the editor.
    let is_sound = mistakes.count() == 0;
    let mut output = mistakes.into_compile_errors();
    output.extend(match handler {
        Some(handler) if is_sound => expand::expand(&settings, handler),
        Some(handler) => expand::fallback(&settings, handler),
        None => item,
    });
    output
}
