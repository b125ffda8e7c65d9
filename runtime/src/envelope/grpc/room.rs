//! Keeps a status within the size that gRPC clients accept for trailers.
//!
//! A client that gets more than its limit, which is 8 KiB by default, drops the whole status. It counts each header as
//! its name, its value and 32 bytes more.

use std::fmt::{Display, Write as _};

use crate::text::start_of;

/// The rest of the 8 KiB is for the headers that the server and other middleware add.
const MAX_BYTES: usize = 7 * 1024;
/// The three headers of a status, and the type and the frame of each of its five details.
const FIXED_BYTES: usize = 640;
/// The most that the message takes. It is sent twice: in its own header, and in the details.
const MAX_MESSAGE_BYTES: usize = 4 * 1024;
const PER_HEADER: usize = 32;
/// The tags and lengths around the texts of one entry of a detail.
const PER_ENTRY: usize = 16;
/// How much of what was left out the log gets.
const MAX_LOGGED_BYTES: usize = 16 * 1024;

pub(super) struct Room {
    free: usize,
    /// What did not fit, for the log.
    left_out: String,
    left_out_count: usize,
}

impl Room {
    pub(super) fn new() -> Self {
        Self { free: MAX_BYTES - FIXED_BYTES, left_out: String::new(), left_out_count: 0 }
    }

    /// The message, which ends in `…` if it had to be cut short.
    pub(super) fn message(&mut self, message: &str) -> String {
        // The header has percent signs in place of some bytes, and the details are in base64.
        let cost = |text: &str| {
            let escaped = text.bytes().filter(|byte| !byte.is_ascii_alphanumeric()).count();
            text.len() + 2 * escaped + in_base64(text.len())
        };
        let mut sent = start_of(message, MAX_MESSAGE_BYTES);
        while cost(sent) > MAX_MESSAGE_BYTES {
            sent = start_of(sent, sent.len() * 9 / 10);
        }
        let mut sent = sent.to_owned();
        if sent.len() < message.len() {
            self.leave_out(format_args!("the end of the message: {:?}", &message[sent.len()..]));
            sent.push('…');
        }
        self.free = self.free.saturating_sub(cost(&sent));
        sent
    }

    /// Takes the room for one entry of a detail, which has these texts, if there is enough.
    pub(super) fn take_entry(&mut self, what: &str, texts: &[&str]) -> bool {
        let bytes: usize = texts.iter().map(|text| text.len()).sum();
        self.take(in_base64(bytes + PER_ENTRY), format_args!("{what}: {texts:?}"))
    }

    /// The same for a header. Its value can be a secret, so only its name is logged.
    pub(super) fn take_header(&mut self, name: &str, value: &[u8]) -> bool {
        self.take(name.len() + value.len() + PER_HEADER, format_args!("the header {name:?}"))
    }

    fn take(&mut self, bytes: usize, what: impl Display) -> bool {
        let rest = self.free.checked_sub(bytes);
        match rest {
            Some(rest) => self.free = rest,
            None => self.leave_out(what),
        }
        rest.is_some()
    }

    fn leave_out(&mut self, what: impl Display) {
        self.left_out_count += 1;
        if self.left_out.len() < MAX_LOGGED_BYTES {
            let part = what.to_string();
            let _ = write!(self.left_out, "; {}", start_of(&part, MAX_LOGGED_BYTES / 4));
        }
    }

    /// A cause for the log, if something did not fit.
    pub(super) fn omission(self) -> Option<String> {
        let (count, parts) = (self.left_out_count, self.left_out);
        (count > 0).then(|| {
            format!("gRPC clients accept only 8 KiB of trailers, so {count} of its parts were not sent{parts}")
        })
    }
}

fn in_base64(bytes: usize) -> usize {
    (bytes * 4).div_ceil(3)
}
