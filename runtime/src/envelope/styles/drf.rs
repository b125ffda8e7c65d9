//! `Style::Drf`.

use super::{Layout, Member, Slot, Spelling, Wrapper};

pub(crate) static LAYOUT: Layout = Layout {
    name: "drf",
    spelling: Spelling::Specific,
    ok_flag: false,
    wrapper: Wrapper::None,
    members: &[
        Member::new("detail", Slot::Message),
        Member::new("code", Slot::CodeUnlessName),
        Member::new("param", Slot::Param),
        Member::new("hint", Slot::Hint),
        Member::new("details", Slot::Details),
    ],
};
