//! What `#[paginated(spec = …)]` implements.

use super::request::spec::Spec;

/// A type that describes one list. `#[paginated(spec = ListApps)]` defines it: its members are no part of
/// the API.
///
/// Name it in [`Contract::list`](crate::Contract::list) to put the list in the lock file. With a feature for
/// utoipa, it also goes in the `params(…)` of a handler that calls the paginated function.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not describe a list",
    note = "write `#[paginated(spec = ListApps)]` on the list's function, and name the type `ListApps` here"
)]
pub trait ListSpec {
    #[doc(hidden)]
    const __API_ENVELOPE_LIST: &'static List;
}

/// All that the lock file holds of a list.
#[derive(Debug)]
pub struct List {
    /// The arguments of its `#[paginated]`.
    pub spec: &'static Spec,
    /// Whether it has a `read_cursor`.
    pub reads_tokens: bool,
    /// Whether it has a `write_cursor`.
    pub writes_tokens: bool,
    /// Gives the type of its key, or with `sort_by` that of each sort's.
    pub key_types: fn() -> Vec<String>,
}
