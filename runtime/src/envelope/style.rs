use std::fmt;

use http::{HeaderValue, StatusCode};

use super::{
    CustomStyle, ErrorSlot, Template, WriteError,
    headers::JSON,
    styles::{self, Stock},
};
use crate::template::Node;

/// The JSON shape of an API's errors. Members marked `?` appear only when they are set.
///
/// For any other shape, write a template with [`style!`](crate::style).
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
    /// A shape that no template can say.
    Custom(&'static dyn CustomStyle),
    #[doc(hidden)]
    Template(&'static Template),
}

impl Style {
    /// The built-in style that this one is, or is based on.
    #[inline]
    pub(crate) fn stock(self) -> &'static Stock {
        match self {
            Self::Nested => &styles::NESTED,
            Self::Flat => &styles::FLAT,
            Self::Drf => &styles::DRF,
            Self::OkFlag => &styles::OK_FLAG,
            Self::ErrorList => &styles::ERROR_LIST,
            Self::Typed => &styles::TYPED,
            Self::Problem => &styles::PROBLEM,
            Self::Template(template) => template.base.stock(),
            Self::Custom(style) => base_of(style).stock(),
        }
    }

    /// Its template, or that of a custom style's base.
    #[inline]
    pub(crate) fn body(self) -> &'static Node<ErrorSlot> {
        match self {
            Self::Template(template) => &template.body,
            Self::Custom(style) => base_of(style).body(),
            _ => &self.stock().body,
        }
    }

    /// What renders that template.
    #[inline]
    pub(super) fn writer(self) -> WriteError {
        match self {
            Self::Template(template) => template.write,
            Self::Custom(style) => base_of(style).writer(),
            _ => self.stock().write,
        }
    }

    /// Whether the code travels in `x-error-code` because the body has no place for it.
    #[inline]
    pub(crate) fn code_in_header(self) -> bool {
        matches!(self, Self::Flat | Self::Template(Template { has_code: false, .. }))
    }

    /// The name in a lock file and a catalog.
    pub(crate) fn name(self) -> String {
        match self {
            Self::Custom(style) => format!("custom:{}", style.name().escape_default()),
            Self::Template(template) => format!("template:{}", template.name.escape_default()),
            _ => self.stock().name.to_owned(),
        }
    }

    #[inline]
    pub(crate) fn has_ok_flag(self) -> bool {
        self.stock().ok_flag
    }

    #[inline]
    pub(crate) fn wire_status(self, status: StatusCode, semantic: bool) -> StatusCode {
        if semantic && self.has_ok_flag() { StatusCode::OK } else { status }
    }

    pub(crate) fn content_type(self) -> HeaderValue {
        self.own_content_type().unwrap_or(const { HeaderValue::from_static(JSON) })
    }

    /// `None` for `application/json`.
    #[inline]
    pub(super) fn own_content_type(self) -> Option<HeaderValue> {
        match self {
            Self::Custom(style) => Some(style.content_type()),
            Self::Template(template) => template.content_type.map(HeaderValue::from_static),
            Self::Problem => Some(const { HeaderValue::from_static("application/problem+json") }),
            _ => None,
        }
    }
}

fn base_of(style: &dyn CustomStyle) -> Style {
    match style.base() {
        Style::Custom(_) => Style::Nested,
        base => base,
    }
}

impl fmt::Debug for Style {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name())
    }
}

/// Custom styles and templates are equal if their names are.
impl PartialEq for Style {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Style {}
