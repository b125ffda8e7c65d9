//! `Style::Typed`.

use super::{Layout, Member, Slot, Spelling, Wrapper};

pub(crate) static LAYOUT: Layout = Layout {
    name: "typed",
    spelling: Spelling::Specific,
    ok_flag: false,
    wrapper: Wrapper::Object("error"),
    members: &[
        Member::new("type", Slot::StatusName),
        Member::new("message", Slot::Message),
        Member::new("code", Slot::CodeUnlessName),
        Member::new("param", Slot::Param),
        Member::new("hint", Slot::Hint),
        Member::new("details", Slot::Details),
    ],
};
