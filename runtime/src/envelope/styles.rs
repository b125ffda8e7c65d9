//! The built-in styles. `several(ITEM)` is an array of errors that is unset for a single one.

use super::{ErrorSlot, WriteError, write_error};
use crate::{error::Spelling, template::Node};

/// A built-in style.
#[derive(Debug)]
pub(crate) struct Stock {
    /// Its name in a lock file.
    pub(crate) name: &'static str,
    pub(crate) spelling: Spelling,
    /// Whether bodies begin with `"ok":`.
    pub(crate) ok_flag: bool,
    pub(crate) body: Node<ErrorSlot>,
    pub(super) write: WriteError,
}

macro_rules! body {
    ($($template:tt)*) => { api_envelope_macros::template!(stock, crate, $($template)*) };
}

macro_rules! stock {
    ($($constant:ident $name:literal $spelling:ident $ok_flag:literal $template:tt)*) => {$(
        pub(crate) static $constant: Stock = {
            const BODY: Node<ErrorSlot> = body!($template);
            type Outline = api_envelope_macros::template!(outline, crate, $template);
            Stock {
                name: $name,
                spelling: Spelling::$spelling,
                ok_flag: $ok_flag,
                body: BODY,
                write: |envelope, out| write_error::<Outline>(&BODY, envelope, out),
            }
        };
    )*};
}

/// What the slot `details` writes.
pub(crate) static DETAILS: Node<ErrorSlot> = body!({ ..details });

/// Each item of `details.errors`.
pub(crate) static LISTED: Node<ErrorSlot> = body!({ "code": code, "message": message, "param"?: param, "hint"?: hint, "details"?: details });

stock! {
    NESTED "nested" Nested false {
        "error": {
            "code": code,
            "message": message,
            "request_id": request_id,
            "details"?: { ..details, "field"?: param, "hint"?: hint, "errors"?: several(LISTED) },
        },
    }
    FLAT "flat" Specific false {
        "error": message,
        "detail"?: hint,
        "param"?: param,
        "details"?: { ..details, "errors"?: several(LISTED) },
    }
    DRF "drf" Specific false {
        "detail": message,
        "code"?: code_unless_name,
        "param"?: param,
        "hint"?: hint,
        "details"?: { ..details, "errors"?: several(LISTED) },
    }
    OK_FLAG "ok-flag" OkFlag true {
        "ok": false,
        "error": {
            "code": code,
            "message": message,
            "details"?: { ..details, "field"?: param, "hint"?: hint, "errors"?: several(LISTED) },
        },
    }
    ERROR_LIST "error-list" ErrorList true {
        "ok": false,
        "errors": [{ "code": code, "message": message, "path"?: param, "fix_hint"?: hint, "details"?: details }],
    }
    TYPED "typed" Specific false {
        "error": {
            "type": status_name,
            "message": message,
            "code"?: code_unless_name,
            "param"?: param,
            "hint"?: hint,
            "details"?: { ..details, "errors"?: several(LISTED) },
        },
    }
    // RFC 9457. The members after `detail` are extensions.
    PROBLEM "problem" SpecificUpper false {
        "type": type_uri,
        "title": status_phrase,
        "status": status,
        "detail": message,
        "code": code,
        "request_id": request_id,
        "param"?: param,
        "hint"?: hint,
        "details"?: { ..details, "errors"?: several(LISTED) },
    }
}
