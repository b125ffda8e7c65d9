//! `#[paginated]`: parse the arguments, validate the signature, expand.

mod expand;
mod function;
mod openapi;
mod parameters;
mod settings;
mod sort;
mod sorts;
mod spec;
mod validate;

use proc_macro2::{Span, TokenStream};

use self::{function::Function, settings::Settings};
pub(crate) use self::{parameters::prepare, sorts::derive_sort};
use crate::mistakes::Mistakes;

pub(crate) fn paginated(args: TokenStream, item: TokenStream) -> TokenStream {
    let mut mistakes = Mistakes::default();
    let function = syn::parse2::<Function>(item.clone()).map_err(|_| {
        let message = "#[paginated] goes on a function or method; move it to the one that lists";
        syn::Error::new(Span::call_site(), message)
    });
    let has_body = !function.as_ref().is_ok_and(|function| function.body.is_none());
    let mut settings = Settings::read(args, has_body, &mut mistakes);
    let handler =
        mistakes.keep(function).and_then(|function| validate::handler(function, &mut mistakes));
    if let Some(handler) = &handler {
        spec::check(&mut settings, handler, &mut mistakes);
    }

    // After a mistake the item is still there, for its callers and for the editor.
    let is_sound = mistakes.count() == 0;
    let mut output = mistakes.into_compile_errors();
    if let Some(handler) = &handler {
        let arguments = is_sound.then(|| expand::spec(&settings, &handler.function.sig.ident));
        output.extend(spec::expand(&settings, handler, arguments));
    }
    output.extend(match handler {
        Some(handler) if is_sound => expand::expand(&settings, handler),
        Some(handler) => expand::fallback(&settings, handler),
        None => item,
    });
    output
}
