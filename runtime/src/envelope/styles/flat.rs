//! `Style::Flat`. It has no place for the code, so that goes into a header.

use super::{Layout, Slot, Spelling, Wrapper};

pub(crate) static LAYOUT: Layout = Layout {
    name: "flat",
    spelling: Spelling::Specific,
    ok_flag: false,
    wrapper: Wrapper::None,
    members: &[
        ("error", Slot::Message),
        ("detail", Slot::Hint),
        ("param", Slot::Param),
        ("details", Slot::Details),
    ],
};
