//! Checks that the response to a page gives its client a way to the rest of the list.

use std::sync::atomic::{AtomicBool, Ordering};

use super::{Page, slot::PageSlot};
use crate::error::BuiltinError;

/// The ways onward that a page has beside its body and its `link` header.
#[derive(Debug)]
pub(super) struct OtherWays {
    /// The list's function, for the log.
    handler: &'static str,
    /// Whether the list reads tokens of the API's own, which a client may make from an item.
    reads_tokens: bool,
    is_backward: bool,
    /// Whether the program has asked the page for a cursor, as it would to send one in its own header.
    was_asked: AtomicBool,
}

impl Clone for OtherWays {
    #[inline]
    fn clone(&self) -> Self {
        Self { was_asked: self.was_asked.load(Ordering::Relaxed).into(), ..*self }
    }
}

impl OtherWays {
    #[inline]
    pub(super) fn new(handler: &'static str, reads_tokens: bool, is_backward: bool) -> Self {
        Self { handler, reads_tokens, is_backward, was_asked: AtomicBool::new(false) }
    }

    #[inline]
    pub(super) fn note_asked(&self) {
        self.was_asked.store(true, Ordering::Relaxed);
    }
}

#[cfg_attr(not(any(feature = "actix", feature = "axum")), allow(dead_code))]
impl<T> Page<T> {
    /// The `link` header of this page's response. It fails if the response has none, and needs one.
    pub(crate) fn link_to_send(&self) -> Result<Option<String>, BuiltinError> {
        let (next, prev) = (self.next_cursor.as_deref(), self.prev_cursor.as_deref());
        let (target, ways) = (&self.target, &self.other_ways);
        let link = target.link(next, prev).filter(|_| target.sends_link);
        if link.is_some() || ways.was_asked.load(Ordering::Relaxed) {
            return Ok(link);
        }
        let has = |slots: &[PageSlot]| slots.iter().any(|slot| target.style.body().mentions(*slot));
        let has_next =
            has(&[PageSlot::Next, PageSlot::NextUrl, PageSlot::NextQuery, PageSlot::Last]);
        let has_prev = has(&[PageSlot::Prev, PageSlot::PrevUrl, PageSlot::PrevQuery]);
        // Where links are sent, a client takes a missing one for the end, unless the body says otherwise.
        let has_token = ways.reads_tokens
            && !self.items.is_empty()
            && (!target.sends_link || has(&[PageSlot::HasMore, PageSlot::Done]));
        // A client that has sent a number, or is shown one, or never gets a link, goes on by the next number.
        let has_number = self.extras.offset.is_some_and(|offset| {
            offset > 0
                || !target.sends_link
                || has(&[PageSlot::Page, PageSlot::Pages, PageSlot::Offset])
        });
        // A client that follows the body forward has no use for the page before.
        let needs_prev = ways.is_backward || target.sends_link && !has_next;
        let onward = if ways.is_backward { prev } else { next };
        let slot = match (next, prev) {
            _ if has_token || has_number => return Ok(None),
            // Past the end of the list, the token that the client asked with is its way back.
            _ if ways.reads_tokens && self.items.is_empty() && onward.is_none() => return Ok(None),
            (Some(_), _) if !has_next => "next",
            (_, Some(_)) if needs_prev && !has_prev => "prev",
            _ => return Ok(None),
        };
        let (why, remedy) = match target.sends_link {
            _ if !target.has_url => {
                ("needs a URL, which a built request lacks", "send a type of your own")
            }
            true => ("would be over 3 KiB", "take a filter this long in the body of a POST"),
            false => ("is omitted", "remove `omit_header(\"link\")`"),
        };
        Err(BuiltinError::internal(format!(
            "`{}`: the list goes on, but a client cannot reach the rest. The page style has no slot for \
             that cursor, and the `link` header {why}. Add the slot `{slot}` to the style, or {remedy}",
            ways.handler
        )))
    }
}
