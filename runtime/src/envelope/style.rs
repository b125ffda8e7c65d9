use std::fmt;

use http::{HeaderValue, StatusCode};

use super::{CustomStyle, headers::JSON, layout::Layout, styles};

/// The JSON shape of an API's errors. Members marked `?` appear only when they are set.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub enum Style {
    /// `{"error":{"code","message","request_id","details"?}}`
    #[default]
    Nested,
    /// `{"error":message,"detail"?:hint,"param"?,"details"?}`, with the code in `x-error-code`.
    Flat,
    /// `{"detail":message,"code"?,"param"?,"hint"?,"details"?}`, as in Django REST framework.
    Drf,
    /// `{"ok":false,"error":{"code","message","details"?}}`
    OkFlag,
    /// `{"ok":false,"errors":[{"code","message","path"?:param,"fix_hint"?:hint,"details"?}]}`
    ErrorList,
    /// `{"error":{"type","message","code"?,"param"?,"hint"?,"details"?}}`
    Typed,
    /// RFC 9457 problem details.
    Problem,
    /// A shape of your own.
    Custom(&'static dyn CustomStyle),
}

impl Style {
    /// The layout of a built-in style, or of the one that a custom style is based on.
    pub(crate) fn layout(self) -> &'static Layout {
        match self {
            Self::Nested => &styles::nested::LAYOUT,
            Self::Flat => &styles::flat::LAYOUT,
            Self::Drf => &styles::drf::LAYOUT,
            Self::OkFlag => &styles::ok_flag::LAYOUT,
            Self::ErrorList => &styles::error_list::LAYOUT,
            Self::Typed => &styles::typed::LAYOUT,
            Self::Problem => &styles::problem::LAYOUT,
            Self::Custom(style) => match style.base() {
                Self::Custom(_) => Self::Nested.layout(),
                base => base.layout(),
            },
        }
    }

    /// The name in a lock file and a catalog.
    pub(crate) fn name(self) -> String {
        match self {
            Self::Custom(style) => format!("custom:{}", style.name().escape_default()),
            _ => self.layout().name.to_owned(),
        }
    }

    pub(crate) fn has_ok_flag(self) -> bool {
        self.layout().ok_flag
    }

    pub(crate) fn wire_status(self, status: StatusCode, semantic: bool) -> StatusCode {
        if semantic && self.has_ok_flag() { StatusCode::OK } else { status }
    }

    pub(crate) fn content_type(self) -> HeaderValue {
        match self {
            Self::Custom(style) => style.content_type(),
            Self::Problem => const { HeaderValue::from_static(styles::problem::CONTENT_TYPE) },
            _ => const { HeaderValue::from_static(JSON) },
        }
    }
}

impl fmt::Debug for Style {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name())
    }
}

/// Custom styles are equal if their names are.
impl PartialEq for Style {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Style {}
