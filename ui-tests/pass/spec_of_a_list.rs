//! The type of `spec` is as visible as its function, and passes the lints that a library sets.
#![deny(warnings, missing_docs, missing_debug_implementations, unused_qualifications)]

/// Handlers.
pub mod apps {
    use api_envelope::{PageRequest, paginated};

    /// An item.
    #[derive(Debug)]
    pub struct App {
        id: i64,
    }

    /// The request.
    pub type Asked = PageRequest<i64>;

    /// A list whose key only the compiler can find.
    #[paginated(spec = ListApps)]
    pub fn list_apps<'a>(_: std::borrow::Cow<'a, str>, #[cfg(any())] _: Missing, _: Asked) -> Vec<App> {
        Vec::new()
    }
}

fn main() {
    let contract = api_envelope::Contract::default().list::<apps::ListApps>("apps");
    assert_eq!(contract.check_stable("no-such.lock").unwrap().len(), 1);
}
