//! `Style::Flat`. It has no place for the code, so that goes into a header.

use super::{Layout, Member, Slot, Spelling, Wrapper};

pub(crate) static LAYOUT: Layout = Layout {
    name: "flat",
    spelling: Spelling::Specific,
    ok_flag: false,
    wrapper: Wrapper::None,
    members: &[
        Member::new("error", Slot::Message),
        Member::new("detail", Slot::Hint),
        Member::new("param", Slot::Param),
        Member::new("details", Slot::Details),
    ],
};
