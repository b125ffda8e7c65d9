//! PostgreSQL's types, for a value that is bound as text. A cursor names its type, and only a name
//! from here reaches the SQL.

use crate::page::cursor::stored::{Kind, Stored};

/// The name that `pg_typeof` gives, that for a cast, and whether values that differ are never equal.
const TYPES: [(&str, &str, bool); 26] = [
    ("smallint", "int2", true),
    ("integer", "int4", true),
    ("bigint", "int8", true),
    ("oid", "oid", true),
    ("boolean", "bool", true),
    ("uuid", "uuid", true),
    ("date", "date", true),
    ("time without time zone", "time", true),
    ("time with time zone", "timetz", true),
    ("timestamp without time zone", "timestamp", true),
    ("timestamp with time zone", "timestamptz", true),
    ("bytea", "bytea", true),
    ("money", "money", true),
    ("inet", "inet", true),
    ("cidr", "cidr", true),
    ("\"char\"", "\"char\"", true),
    ("real", "float4", false),
    ("double precision", "float8", false),
    ("numeric", "numeric", false),
    ("interval", "interval", false),
    ("text", "text", false),
    ("character varying", "text", false),
    ("character", "bpchar", false),
    ("name", "name", false),
    ("citext", "citext", false),
    ("jsonb", "jsonb", false),
];

impl Stored {
    /// A value of the type that `pg_typeof` calls this. Any other is taken for an enum.
    pub(super) fn typed(name: &str, text: &str) -> Self {
        let known = TYPES.iter().find(|(long, ..)| *long == name).map(|(_, cast, _)| *cast);
        Self::new(Kind::Typed, [known.unwrap_or_default(), ":", text].concat())
    }

    /// The type for a cast, and the text. The type of an enum is `None`.
    pub(super) fn as_typed(&self) -> (Option<&'static str>, &str) {
        let (name, text) = str::from_utf8(&self.bytes)
            .ok()
            .and_then(|all| all.split_once(':'))
            .unwrap_or_default();
        (TYPES.iter().map(|(_, cast, _)| *cast).find(|cast| *cast == name), text)
    }

    /// Whether no other value is equal to this one, which has the name of its type.
    pub(super) fn has_exact_type(&self) -> bool {
        self.as_typed().0.is_none_or(|name| TYPES.iter().any(|it| it.1 == name && it.2))
    }

    /// Whether this is a float so large that several integers round to it.
    pub(super) fn may_be_rounded_integer(&self) -> bool {
        self.kind == Kind::Float && f64::from_be_bytes(self.word()).abs() >= 9_007_199_254_740_992.0
    }

    /// Whether the two are one value. An integer counts as exact, so no guard looks for its ties. But one
    /// column of SQLite's can hold both 30 and 30.0, which are equal.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        match (self.kind, other.kind) {
            (Kind::Signed, Kind::Float) => {
                let float = f64::from_be_bytes(other.word());
                float.fract() == 0.0 && float as i128 == i128::from(i64::from_be_bytes(self.word()))
            }
            (Kind::Float, Kind::Signed) => other.is_same(self),
            _ => self == other,
        }
    }
}
