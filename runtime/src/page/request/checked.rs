use std::{fmt::Display, sync::Arc};

use super::{
    spec::{Order, SortField, Spec},
    state::ListState,
};
use crate::{
    error::BuiltinError,
    page::{cursor::Position, source::record::Record},
};

/// What a request asks of one handler. The body and the finishing of the page each have a copy.
#[derive(Clone, Debug)]
pub(crate) struct Checked<Key> {
    pub(crate) spec: &'static Spec,
    /// The number of the sort that the client chose, or 0.
    pub(crate) choice: usize,
    /// Whether the client asked for that sort in reverse.
    pub(crate) is_reversed: bool,
    /// In the direction that the client asked for. Empty in an opaque list.
    pub(crate) sort: &'static [SortField],
    pub(crate) limit: usize,
    pub(crate) position: Position<Key>,
    /// How many rows come before the page, if a client can ask for it by its number. A page that begins at a
    /// cursor has none.
    pub(crate) offset: Option<usize>,
    /// Whether the position is a key that the builder was given. Unlike a cursor's, it need not be exact.
    pub(crate) has_given_key: bool,
    pub(crate) wants_item_cursors: bool,
    pub(crate) record: Arc<Record<Key>>,
    pub(crate) state: &'static ListState,
}

impl<Key> Checked<Key> {
    /// Whether the key is a [`Sort`](crate::Sort).
    pub(crate) fn is_chosen(&self) -> bool {
        matches!(self.spec.order, Order::Chosen(_))
    }

    /// See [`ListState::warn_once`].
    pub(crate) fn warn_once(&self, topic: (&'static str, usize), message: &dyn Display) {
        self.state.warn_once(self.spec.handler, topic, message);
    }

    /// How many rows a body reads: the page's, and one more that shows whether the list goes on.
    pub(crate) fn fetch_limit(&self) -> usize {
        self.limit + usize::from(!self.sort.is_empty())
    }

    /// How many rows a body skips.
    pub(crate) fn skipped(&self) -> usize {
        self.offset.unwrap_or(0)
    }

    /// A cause for the log.
    pub(crate) fn blame(&self, cause: impl Display) -> BuiltinError {
        BuiltinError::internal(format!("`{}`: {cause}", self.spec.handler))
    }
}
