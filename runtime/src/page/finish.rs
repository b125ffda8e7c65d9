//! Turns the rows that a handler returned into a page.

use super::{
    Page, PageKey,
    cursor::{Codec, Position},
    key,
    link::Target,
    request::Checked,
};
use crate::error::BuiltinError;

/// What is needed to finish a page once the handler's body has used up the request.
#[derive(Debug)]
pub struct Plan<Key> {
    checked: Checked<Key>,
    codec: Codec,
    target: Target,
    // With these, finishing needs no bound, and a type that is no key is one compile error.
    same: fn(&Key, &Key) -> bool,
    issue: fn(&Codec, Position<&Key>) -> Result<String, String>,
}

impl<Key> Plan<Key> {
    pub(super) fn new(checked: Checked<Key>, codec: Codec, target: Target) -> Self
    where
        Key: PageKey,
    {
        Self { checked, codec, target, same: key::same, issue: Codec::issue }
    }

    pub(super) fn finish<T>(
        self,
        rows: Vec<T>,
        key_of: impl Fn(&T) -> Key,
    ) -> Result<Page<T>, BuiltinError> {
        let handler = self.checked.spec.handler;
        self.page(rows, key_of)
            .map_err(|cause| BuiltinError::internal(format!("`{handler}`: {cause}")))
    }

    fn page<T>(self, mut items: Vec<T>, key_of: impl Fn(&T) -> Key) -> Result<Page<T>, String> {
        let Checked { spec, limit, position } = &self.checked;
        let (same, issue) =
            (self.same, |position: Position<&Key>| (self.issue)(&self.codec, position));
        items.truncate(limit + 1);
        if let Some(after) = &position.key
            && items.iter().any(|item| same(after, &key_of(item)))
        {
            return Err("the cursor was ignored: its own row came back. \
                        Return only the rows strictly after `page.after()`, and check that the key \
                        holds the stored value exactly"
                .to_owned());
        }

        let mut onward: Option<String> = None;
        if items.len() > *limit {
            let last = key_of(&items[limit - 1]);
            if same(&last, &key_of(&items[*limit])) {
                return Err("the sort key is not unique: the next row has the same key as the \
                            last row of the page, and would be lost. End `sort(...)` with a \
                            unique field, such as `id`"
                    .to_owned());
            }
            items.truncate(*limit);
            onward = Some(issue(Position { key: Some(&last), backward: position.backward })?);
        }

        // An empty page has no row to turn around at. All that is left lies the other way, so the
        // way back begins at this end of the list.
        let mut back: Option<String> = None;
        if spec.backward && position.key.is_some() {
            let first = items.first().map(&key_of);
            back = Some(issue(Position { key: first.as_ref(), backward: !position.backward })?);
        }

        if position.backward {
            items.reverse();
            (onward, back) = (back, onward);
        }
        Ok(Page { items, next_cursor: onward, prev_cursor: back, target: self.target })
    }
}
