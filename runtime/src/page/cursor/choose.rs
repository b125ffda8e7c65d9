//! Chooses what a cursor must hold to name a place, and in which form it is issued.

use super::{
    Codec, Position,
    key::{self, Return},
};
use crate::page::{
    PageKey, cursor,
    request::spec::Hooks,
    source::fetched::{Fetched, KeyMatch},
};

/// A place in the list that a cursor can name: an item's key, the row that was fetched, or both.
pub(crate) struct Edge<'a, Key> {
    pub(crate) key: Option<Key>,
    pub(crate) row: Option<(&'a dyn Fetched<Key>, usize)>,
}

impl<'a, Key> Edge<'a, Key> {
    pub(crate) fn of_row(fetched: &'a dyn Fetched<Key>, at: usize) -> Self {
        Self { key: fetched.key(at), row: Some((fetched, at)) }
    }
}

#[derive(Debug)]
pub(crate) struct Issuer<Key> {
    codec: Codec,
    hooks: Hooks<Key>,
    handler: &'static str,
    /// Whether a parameter gives the direction, which a token cannot.
    has_before_param: bool,
    // With these, issuing needs no bound.
    round_trip: fn(&Key) -> Return,
    issue: fn(&Codec, &Position<&Key>) -> Result<String, String>,
    token_of: fn(Hooks<Key>, &Key) -> Option<String>,
}

impl<Key> Issuer<Key> {
    pub(crate) fn new(
        codec: Codec,
        hooks: Hooks<Key>,
        handler: &'static str,
        has_before_param: bool,
    ) -> Self
    where
        Key: PageKey,
    {
        Self {
            codec,
            hooks,
            handler,
            has_before_param,
            round_trip: key::round_trip,
            issue: Codec::issue,
            token_of,
        }
    }

    /// A key alone names the place if it comes back from a cursor, and binds as its row is stored.
    /// `earlier` is the key that the page began after. Fails with a cause for the log.
    pub(crate) fn at(
        &self,
        edge: Edge<'_, Key>,
        backward: bool,
        earlier: Option<&Key>,
    ) -> Result<String, String> {
        let may_tie = edge.row.is_some_and(|(rows, at)| rows.may_tie(at));
        self.cursor(edge, backward, earlier, may_tie)
    }

    /// The same for a cursor that a client can follow in either direction, so the row before it matters too.
    pub(crate) fn both_ways(
        &self,
        edge: Edge<'_, Key>,
        earlier: Option<&Key>,
    ) -> Result<String, String> {
        let may_tie =
            edge.row.is_some_and(|(rows, at)| rows.may_tie(at) || at > 0 && rows.may_tie(at - 1));
        self.cursor(edge, false, earlier, may_tie)
    }

    fn cursor(
        &self,
        edge: Edge<'_, Key>,
        backward: bool,
        earlier: Option<&Key>,
        may_tie: bool,
    ) -> Result<String, String> {
        let key = edge.key.as_ref();
        let is_exact = edge.row.is_none_or(|(rows, at)| {
            !may_tie && key.is_some_and(|key| rows.matching(at, key) == KeyMatch::Bound)
        });
        if let Some(token) = key.and_then(|key| self.token(key, backward, is_exact)) {
            return Ok(token);
        }

        let trip = key.map(self.round_trip);
        let mut position = Position { key, stored: Vec::new(), backward };
        let Some((rows, at)) = edge.row else {
            // What fails to be written fails with its own cause.
            let cursor = (self.issue)(&self.codec, &position)?;
            return match trip {
                None | Some(Return::Same) => Ok(cursor),
                Some(_) => Err("the key does not come back from its cursor as it went in, so rows would be \
                                lost. Give it a type whose `Serialize` and `Deserialize` keep all of its value"
                    .to_owned()),
            };
        };
        if trip != Some(Return::Same) || !is_exact || rows.prefers_stored() {
            position.stored = rows.stored(at)?;
            // Now the key is only for `page.after()`.
            position.key = key.filter(|_| trip != Some(Return::Never)).or(earlier);
        }
        (self.issue)(&self.codec, &position).or_else(|why| {
            let is_spare = !position.stored.is_empty() && why.contains(cursor::TOO_LONG);
            if is_spare {
                (self.issue)(&self.codec, &Position { key: None, ..position })
            } else {
                Err(why)
            }
        })
    }

    pub(crate) fn reads_tokens(&self) -> bool {
        self.hooks.read_cursor.is_some()
    }

    /// A fresh cursor for the position that the request had.
    pub(crate) fn again(
        &self,
        Position { key, stored, backward }: &Position<Key>,
    ) -> Result<String, String> {
        match key.as_ref().and_then(|key| self.token(key, *backward, stored.is_empty())) {
            Some(token) => Ok(token),
            None => (self.issue)(
                &self.codec,
                &Position { key: key.as_ref(), stored: stored.clone(), backward: *backward },
            ),
        }
    }

    /// The API's own token, if it has them and one can name this place.
    fn token(&self, key: &Key, backward: bool, is_exact: bool) -> Option<String> {
        if self.hooks.write_cursor.is_none() || backward && !self.has_before_param {
            return None;
        }
        let cause = match (self.token_of)(self.hooks, key) {
            Some(token) if is_exact => return Some(token),
            Some(_) => "the key is not exactly what its row holds",
            None => "`read_cursor` does not give back the key that `write_cursor` got",
        };
        let handler = self.handler;
        tracing::warn!(target: "api_envelope", handler, "{cause}, so a token would lose rows, and the page has a cursor of api-envelope's");
        None
    }
}

/// The token of a key, if the key comes back from it.
fn token_of<Key: PageKey>(hooks: Hooks<Key>, key: &Key) -> Option<String> {
    let token = hooks.write_cursor?(key);
    (cursor::may_be_token::<Key>(&token) && key::same(&hooks.read_cursor?(&token)?, key))
        .then_some(token)
}
