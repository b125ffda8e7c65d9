//! `Style::ErrorList`.

use super::{Layout, Slot, Spelling, Wrapper};

pub(crate) static LAYOUT: Layout = Layout {
    name: "error-list",
    spelling: Spelling::ErrorList,
    ok_flag: true,
    wrapper: Wrapper::Array("errors"),
    members: &[
        ("code", Slot::Code),
        ("message", Slot::Message),
        ("path", Slot::Param),
        ("fix_hint", Slot::Hint),
        ("details", Slot::Details),
    ],
};
