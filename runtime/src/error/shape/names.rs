//! The shape of a type that can give no sample, by its name. That sees through aliases and parameters.

use super::{Integers, Members, Rules, Scalar, Shape};

/// The crate, the last segment of the path, and the type arguments.
#[inline]
fn split(name: &str) -> (&str, &str, Vec<&str>) {
    let (path, arguments) =
        name.strip_suffix('>').and_then(|name| name.split_once('<')).unwrap_or((name, ""));
    let krate = path.split_once("::").map_or("core", |(krate, _)| krate);
    let krate = if ["alloc", "std"].contains(&krate) { "core" } else { krate };
    (krate, path.rsplit("::").next().unwrap_or(path), list(arguments))
}

/// What stands between the outer commas, without lifetimes.
#[inline]
fn list(text: &str) -> Vec<&str> {
    let mut depth: i32 = 0;
    let is_end = |letter: char| {
        depth += i32::from("<([".contains(letter)) - i32::from(">)]".contains(letter));
        depth == 0 && ",;".contains(letter)
    };
    text.split(is_end)
        .map(str::trim)
        .filter(|item| !item.is_empty() && !item.starts_with('\''))
        .collect()
}

#[inline]
fn referent(name: &str) -> &str {
    name.trim_start_matches('&').trim_start_matches("mut ")
}

#[inline]
pub(crate) fn is_option(name: &str) -> bool {
    matches!(split(referent(name)), ("core", "Option", _))
}

#[inline]
pub(super) fn is_map(name: &str) -> bool {
    matches!(
        split(referent(name)),
        ("core", "HashMap" | "BTreeMap", _) | ("indexmap", "IndexMap", _)
    )
}

/// Whether this is one of the known types that read several kinds of JSON, and are no enums.
#[inline]
pub(super) fn writes_one_kind(name: &str) -> bool {
    matches!(split(name), ("bigdecimal" | "rust_decimal" | "time", ..))
}

impl Shape {
    /// `name` is as `type_name` gives it.
    #[inline]
    pub(crate) fn of_name(name: &str, rules: Rules) -> Self {
        let name = referent(name);
        let inside =
            |open: char, close: char| Some(list(name.strip_prefix(open)?.strip_suffix(close)?));
        let first = |names: &[&str]| {
            names.first().map(|name| Self::of_name(name, rules)).unwrap_or_default()
        };
        if let Some(items) = inside('[', ']') {
            return Self::array(first(&items));
        }
        if let Some(items) = inside('(', ')') {
            let places: Vec<Self> =
                items.into_iter().map(|item| Self::of_name(item, rules)).collect();
            return match (Self::tuple(places), rules) {
                (Self { places: None, .. }, _) => Self::default(),
                (tuple, Rules::Current) => tuple,
                (tuple, Rules::OfFormat2) => Self { places: None, ..tuple },
            };
        }
        let (krate, name, arguments) = split(name);
        match (krate, name) {
            ("core", "bool") => Self::scalar(Scalar::Boolean),
            ("core", "f32" | "f64") => Self::scalar(Scalar::Number),
            ("core", "NonZero") if !arguments.is_empty() => first(&arguments),
            ("core", "u8" | "u16" | "u32" | "u64" | "usize") => Self::integer(Integers::Unsigned),
            ("core", "i8" | "i16" | "i32" | "i64" | "isize") => Self::integer(Integers::Signed),
            ("core", "u128" | "i128") => Self::integer(Integers::Wide),
            (
                "core",
                "str" | "String" | "char" | "Path" | "PathBuf" | "IpAddr" | "Ipv4Addr" | "Ipv6Addr"
                | "SocketAddr",
            )
            | ("uuid", "Uuid")
            | ("chrono", "DateTime" | "NaiveDate" | "NaiveDateTime" | "NaiveTime") => {
                Self::scalar(Scalar::String)
            }
            ("core", "Option") => first(&arguments).or(Self::scalar(Scalar::Null)),
            ("core", "Box" | "Arc" | "Rc" | "Cow") => first(&arguments),
            ("core", "Vec" | "VecDeque" | "LinkedList" | "HashSet" | "BTreeSet") => {
                Self::array(first(&arguments))
            }
            ("core", "HashMap" | "BTreeMap") => {
                let values = arguments.get(1..).filter(|_| rules == Rules::Current);
                Self::object(Members::map(first(values.unwrap_or_default())))
            }
            _ => Self::default(),
        }
    }
}
