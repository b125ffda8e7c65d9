//! `Style::Problem`: RFC 9457. The members after `detail` are extensions.

use super::{Layout, Slot, Spelling, Wrapper};

pub(crate) const CONTENT_TYPE: &str = "application/problem+json";

pub(crate) static LAYOUT: Layout = Layout {
    name: "problem",
    spelling: Spelling::SpecificUpper,
    ok_flag: false,
    wrapper: Wrapper::None,
    members: &[
        ("type", Slot::TypeUri),
        ("title", Slot::StatusPhrase),
        ("status", Slot::Status),
        ("detail", Slot::Message),
        ("code", Slot::Code),
        ("request_id", Slot::RequestId),
        ("param", Slot::Param),
        ("hint", Slot::Hint),
        ("details", Slot::Details),
    ],
};
