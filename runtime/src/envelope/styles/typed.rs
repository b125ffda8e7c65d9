//! `Style::Typed`.

use super::{Layout, Slot, Spelling, Wrapper};

pub(crate) static LAYOUT: Layout = Layout {
    name: "typed",
    spelling: Spelling::Specific,
    ok_flag: false,
    wrapper: Wrapper::Object("error"),
    members: &[
        ("type", Slot::StatusName),
        ("message", Slot::Message),
        ("code", Slot::CodeUnlessName),
        ("param", Slot::Param),
        ("hint", Slot::Hint),
        ("details", Slot::Details),
    ],
};
