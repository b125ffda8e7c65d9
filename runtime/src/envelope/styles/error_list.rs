//! `Style::ErrorList`.

use super::{Layout, Member, Slot, Spelling, Wrapper};

pub(crate) static LAYOUT: Layout = Layout {
    name: "error-list",
    spelling: Spelling::ErrorList,
    ok_flag: true,
    wrapper: Wrapper::Array("errors"),
    members: &[
        Member::new("code", Slot::Code),
        Member::new("message", Slot::Message),
        Member::new("path", Slot::Param),
        Member::new("fix_hint", Slot::Hint),
        Member::new("details", Slot::Details),
    ],
};
