//! `Style::OkFlag`. It has no place for the param or the hint, so they go into `details`.

use super::{Layout, Member, Slot, Spelling, Wrapper};

pub(crate) static LAYOUT: Layout = Layout {
    name: "ok-flag",
    spelling: Spelling::OkFlag,
    ok_flag: true,
    wrapper: Wrapper::Object("error"),
    members: &[
        Member::new("code", Slot::Code),
        Member::new("message", Slot::Message),
        Member::new("details", Slot::Details),
    ],
};
