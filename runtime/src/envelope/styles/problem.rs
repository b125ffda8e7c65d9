//! `Style::Problem`: RFC 9457. The members after `detail` are extensions.

use super::{Layout, Member, Slot, Spelling, Wrapper};

pub(crate) const CONTENT_TYPE: &str = "application/problem+json";

pub(crate) static LAYOUT: Layout = Layout {
    name: "problem",
    spelling: Spelling::SpecificUpper,
    ok_flag: false,
    wrapper: Wrapper::None,
    members: &[
        Member::new("type", Slot::TypeUri),
        Member::new("title", Slot::StatusPhrase),
        Member::new("status", Slot::Status),
        Member::new("detail", Slot::Message),
        Member::new("code", Slot::Code),
        Member::new("request_id", Slot::RequestId),
        Member::new("param", Slot::Param),
        Member::new("hint", Slot::Hint),
        Member::new("details", Slot::Details),
    ],
};
