//! A style as data. The renderer, the decoder and the schemas all read it, so they cannot drift.

use crate::{error::Spelling, json::Key};

/// The shape of one style's error body.
#[derive(Debug)]
pub(crate) struct Layout {
    /// The style's name in a lock file.
    pub(crate) name: &'static str,
    pub(crate) spelling: Spelling,
    /// Whether bodies begin with `"ok":`.
    pub(crate) ok_flag: bool,
    pub(crate) wrapper: Wrapper,
    /// The members of the object that describes an error, in order.
    pub(crate) members: &'static [Member],
}

/// One member of the object that describes an error.
#[derive(Debug)]
pub(crate) struct Member {
    pub(crate) name: &'static str,
    pub(crate) slot: Slot,
    pub(super) key: Key,
}

impl Member {
    pub(super) const fn new(name: &'static str, slot: Slot) -> Self {
        Self { name, slot, key: Key::new(name) }
    }
}

/// Where in the body the object that describes an error is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wrapper {
    /// It is the body.
    None,
    /// Under this member.
    Object(&'static str),
    /// In an array under this member, one for each error.
    Array(&'static str),
}

/// What a member holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slot {
    Code,
    /// The code, left out where it only repeats the status's name.
    CodeUnlessName,
    Message,
    RequestId,
    Param,
    Hint,
    Details,
    /// The status as a number.
    Status,
    /// The status as `not_found`.
    StatusName,
    /// The status as `Not Found`.
    StatusPhrase,
    /// `about:blank`, or the contract's base URI and the code.
    TypeUri,
}

/// The members of each item of `details.errors`.
pub(crate) const LISTED: &[Member] = &[
    Member::new("code", Slot::Code),
    Member::new("message", Slot::Message),
    Member::new("param", Slot::Param),
    Member::new("hint", Slot::Hint),
    Member::new("details", Slot::Details),
];

// Members of `details` that hold what a style has no place of its own for.
pub(crate) const FOLDED_PARAM: &str = "field";
pub(crate) const FOLDED_HINT: &str = "hint";
pub(crate) const FOLDED_ERRORS: &str = "errors";

/// Whether `name` is `folded` followed by any number of `_`.
///
/// When an envelope uses a folded member, each such detail of the error's own gains one `_`. No
/// member repeats, and a decoder can undo it.
pub(crate) fn shadows(name: &str, folded: &str) -> bool {
    name.trim_end_matches('_') == folded
}

impl Layout {
    pub(crate) fn has(&self, slot: Slot) -> bool {
        self.members.iter().any(|member| member.slot == slot)
    }

    /// The members that this style may add to `details`, and what they hold.
    pub(crate) fn folded(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        let all = [
            (!self.has(Slot::Param), FOLDED_PARAM, Slot::Param.meaning()),
            (!self.has(Slot::Hint), FOLDED_HINT, Slot::Hint.meaning()),
            (
                !matches!(self.wrapper, Wrapper::Array(_)),
                FOLDED_ERRORS,
                "All errors, if there are several.",
            ),
        ];
        all.into_iter()
            .filter_map(|(is_folded, name, meaning)| is_folded.then_some((name, meaning)))
    }

    /// Whether the code travels in `x-error-code` because the body has no place for it.
    pub(crate) fn code_in_header(&self) -> bool {
        !self.has(Slot::Code) && !self.has(Slot::CodeUnlessName)
    }
}

impl Slot {
    pub(crate) fn is_optional(self) -> bool {
        matches!(self, Self::CodeUnlessName | Self::Param | Self::Hint | Self::Details)
    }

    /// What the exports say of it.
    pub(crate) fn meaning(self) -> &'static str {
        match self {
            Self::Code => "The stable code of the error.",
            Self::CodeUnlessName => {
                "The stable code of the error. Absent if it is the status's name, such as `not_found`."
            }
            Self::Message => "A sentence for people. Its wording can change.",
            Self::RequestId => "The id of the request.",
            Self::Param => "The place in the request that is at fault, if there is one.",
            Self::Hint => "What to do about it, if that is known.",
            Self::Details => "More facts, if there are any. Their names depend on the code.",
            Self::Status => "The HTTP status.",
            Self::StatusName => "The name of the HTTP status, such as `not_found`.",
            Self::StatusPhrase => "The phrase of the HTTP status.",
            Self::TypeUri => "A URI for the kind of problem.",
        }
    }
}
