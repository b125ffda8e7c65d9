//! `Style::Drf`.

use super::{Layout, Slot, Spelling, Wrapper};

pub(crate) static LAYOUT: Layout = Layout {
    name: "drf",
    spelling: Spelling::Specific,
    ok_flag: false,
    wrapper: Wrapper::None,
    members: &[
        ("detail", Slot::Message),
        ("code", Slot::CodeUnlessName),
        ("param", Slot::Param),
        ("hint", Slot::Hint),
        ("details", Slot::Details),
    ],
};
