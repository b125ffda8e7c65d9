//! `Style::OkFlag`. It has no place for the param or the hint, so they go into `details`.

use super::{Layout, Slot, Spelling, Wrapper};

pub(crate) static LAYOUT: Layout = Layout {
    name: "ok-flag",
    spelling: Spelling::OkFlag,
    ok_flag: true,
    wrapper: Wrapper::Object("error"),
    members: &[("code", Slot::Code), ("message", Slot::Message), ("details", Slot::Details)],
};
