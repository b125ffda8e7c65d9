//! The slots of a page's template.

use crate::template::Describe;

/// One fact of a page. Its name in a template is the variant's, in snake case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum PageSlot {
    Items,
    Count,
    Limit,
    Total,
    Next,
    Prev,
    NextUrl,
    PrevUrl,
    NextQuery,
    PrevQuery,
    Last,
    HasMore,
    Done,
    Path,
    Page,
    Pages,
    Offset,
    Meta(&'static str),
}

impl PageSlot {
    /// Its type in JSON Schema. A value of the handler's can have any.
    #[inline]
    pub(crate) fn json_type(self) -> Option<&'static str> {
        Some(match self {
            Self::Items => "array",
            Self::Count | Self::Limit | Self::Total => "integer",
            Self::Page | Self::Pages | Self::Offset => "integer",
            Self::HasMore | Self::Done => "boolean",
            Self::Meta(_) => return None,
            _ => "string",
        })
    }
}

impl Describe for PageSlot {
    #[inline]
    fn can_be_unset(self) -> bool {
        use PageSlot::*;
        !matches!(self, Items | Count | Limit | HasMore | Done | Path)
    }

    #[inline]
    fn meaning(self) -> &'static str {
        match self {
            Self::Items => "The items of this page.",
            Self::Count => "How many items this page has.",
            Self::Limit => "How many items a page can have.",
            Self::Total => "How many items the whole list has, in lists that count them.",
            Self::Next => "The cursor of the next page. The last page has none.",
            Self::Prev => "The cursor of the page before, in lists that have one.",
            Self::NextUrl => "The path and query of the next page. The last page has none.",
            Self::PrevUrl => "The path and query of the page before, in lists that have one.",
            Self::NextQuery => "The query of the next page. The last page has none.",
            Self::PrevQuery => "The query of the page before, in lists that have one.",
            Self::Last => "The cursor after the last item, also at the end of the list.",
            Self::HasMore => "Whether the list goes on.",
            Self::Done => "Whether the list has ended.",
            Self::Path => "The path of the list.",
            Self::Page => {
                "The number of this page, from 1, in lists with numbered pages. A page that begins at a cursor has none."
            }
            Self::Pages => {
                "How many pages can be asked for by number, in lists that count their items."
            }
            Self::Offset => {
                "How many items come before this page, in lists with numbered pages. A page that begins at a cursor has none."
            }
            Self::Meta(_) => "A value that some lists add to their pages.",
        }
    }
}
