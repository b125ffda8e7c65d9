//! The shape of a type that can give no sample, by its name. That sees through aliases and parameters.

use super::{Members, Scalar, Shape};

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

impl Shape {
    /// `name` is as `type_name` gives it.
    #[inline]
    pub(crate) fn of_name(name: &str) -> Self {
        let name = referent(name);
        let inside =
            |open: char, close: char| Some(list(name.strip_prefix(open)?.strip_suffix(close)?));
        let first =
            |names: &[&str]| names.first().map(|name| Self::of_name(name)).unwrap_or_default();
        if let Some(items) = inside('[', ']') {
            return Self::array(first(&items));
        }
        if let Some(items) = inside('(', ')') {
            return items
                .into_iter()
                .map(Self::of_name)
                .reduce(Self::or)
                .map(Self::array)
                .unwrap_or_default();
        }
        let (krate, name, arguments) = split(name);
        match (krate, name) {
            ("core", "bool") => Self::scalar(Scalar::Boolean),
            ("core", "f32" | "f64") => Self::scalar(Scalar::Number),
            ("core", "NonZero" | "isize" | "usize") => Self::scalar(Scalar::Integer),
            ("core", _)
                if name.strip_prefix(['i', 'u']).is_some_and(|bits| bits.parse::<u8>().is_ok()) =>
            {
                Self::scalar(Scalar::Integer)
            }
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
                Self::object(Members { is_open: true, ..Members::default() })
            }
            _ => Self::default(),
        }
    }
}
