//! `Style::Nested`. It has no place for the param or the hint, so they go into `details`.

use super::{Layout, Slot, Spelling, Wrapper};

pub(crate) static LAYOUT: Layout = Layout {
    name: "nested",
    spelling: Spelling::Nested,
    ok_flag: false,
    wrapper: Wrapper::Object("error"),
    members: &[
        ("code", Slot::Code),
        ("message", Slot::Message),
        ("request_id", Slot::RequestId),
        ("details", Slot::Details),
    ],
};
