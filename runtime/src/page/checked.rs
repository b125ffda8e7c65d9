use super::{
    cursor::Position,
    fetched::Fetches,
    spec::{Order, SortField, Spec},
};
use crate::error::BuiltinError;

/// What a request asks of one handler. The body and the finishing of the page each have a copy.
#[derive(Clone, Debug)]
pub(crate) struct Checked<Key> {
    pub(super) spec: &'static Spec,
    /// The number of the sort that the client chose, or 0.
    pub(crate) choice: usize,
    /// Empty in an opaque list.
    pub(crate) sort: &'static [SortField],
    pub(super) limit: usize,
    pub(crate) position: Position<Key>,
    pub(crate) fetches: Fetches<Key>,
}

impl<Key> Checked<Key> {
    /// Whether the key is a [`Sort`](super::Sort).
    pub(crate) fn is_chosen(&self) -> bool {
        matches!(self.spec.order, Order::Chosen(_))
    }

    /// A cause for the log.
    pub(super) fn blame(&self, cause: impl std::fmt::Display) -> BuiltinError {
        BuiltinError::internal(format!("`{}`: {cause}", self.spec.handler))
    }
}
