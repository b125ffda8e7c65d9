//! `Style::Nested`. It has no place for the param or the hint, so they go into `details`.

use super::{Layout, Member, Slot, Spelling, Wrapper};

pub(crate) static LAYOUT: Layout = Layout {
    name: "nested",
    spelling: Spelling::Nested,
    ok_flag: false,
    wrapper: Wrapper::Object("error"),
    members: &[
        Member::new("code", Slot::Code),
        Member::new("message", Slot::Message),
        Member::new("request_id", Slot::RequestId),
        Member::new("details", Slot::Details),
    ],
};
