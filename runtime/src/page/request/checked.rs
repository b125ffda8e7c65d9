use super::spec::{Order, SortField, Spec};
use crate::{
    error::BuiltinError,
    page::{cursor::Position, source::fetched::Fetches},
};

/// What a request asks of one handler. The body and the finishing of the page each have a copy.
#[derive(Clone, Debug)]
pub(crate) struct Checked<Key> {
    pub(crate) spec: &'static Spec,
    /// The number of the sort that the client chose, or 0.
    pub(crate) choice: usize,
    /// Empty in an opaque list.
    pub(crate) sort: &'static [SortField],
    pub(crate) limit: usize,
    pub(crate) position: Position<Key>,
    pub(crate) fetches: Fetches<Key>,
}

impl<Key> Checked<Key> {
    /// Whether the key is a [`Sort`](crate::Sort).
    pub(crate) fn is_chosen(&self) -> bool {
        matches!(self.spec.order, Order::Chosen(_))
    }

    /// A cause for the log.
    pub(crate) fn blame(&self, cause: impl std::fmt::Display) -> BuiltinError {
        BuiltinError::internal(format!("`{}`: {cause}", self.spec.handler))
    }
}
