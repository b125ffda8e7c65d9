//! The table that the derive writes for each type.

use std::time::Duration;

use http::StatusCode;

use super::{
    ApiError, Builtin, CodeEntry, Codes, Facts, Retry, insert_sorted,
    shape::Rules,
    typing::{self, FieldType, Typing},
};

// The bits of a row's flags. The derive writes the same.
/// The retry class, or 3 for that of the status.
const CLASS: u8 = 0b11;
const SEMANTIC: u8 = 1 << 2;
const SHARED: u8 = 1 << 3;
const INTERNAL: u8 = 1 << 4;
/// It has a level or constants, which an answer must read from the notes.
const NOTED: u8 = 1 << 6;

/// One variant: its code, status, flags, and notes for the catalog.
///
/// The notes are the doc comment, and then each note after a `\0` and its letter: `o` the part that a field
/// gives, `m` a constant as `name=JSON`, `l` the level of the log line, `i` that it has a hint; `d` a
/// detail's name, `h` a header's name, `a` a field marked `details`, `p` the text of the param, `w` the wait.
/// Each of the last five is followed by a `t`, with the name of its type or else nothing. One literal is much
/// cheaper to type-check than a slice for each.
#[derive(Debug)]
pub struct Row(pub &'static str, pub u16, pub u8, pub &'static str);

impl Row {
    /// The code.
    #[inline]
    pub fn code(&self) -> &'static str {
        if self.is_internal() { Builtin::Internal.nested_code() } else { self.0 }
    }

    /// The status.
    #[inline]
    pub fn status(&self) -> StatusCode {
        status_of(self.1)
    }

    #[inline]
    pub(crate) const fn retry(&self, status: u16) -> Retry {
        match self.2 & CLASS {
            CLASS => Retry::for_number(status),
            class => Retry::ALL[class as usize],
        }
    }

    pub(super) const fn is_shared(&self) -> bool {
        self.2 & SHARED != 0
    }

    pub(super) const fn is_internal(&self) -> bool {
        self.2 & INTERNAL != 0
    }

    /// Whether the two may have one code.
    pub(super) const fn agrees_with(&self, other: &Self) -> bool {
        let is_one_class = self.retry(self.1) as u8 == other.retry(other.1) as u8;
        self.1 == other.1 && is_one_class && (self.2 ^ other.2) & SEMANTIC == 0
    }

    fn notes(&self, letter: char) -> impl Iterator<Item = &'static str> {
        self.3.split('\0').skip(1).filter_map(move |note| note.strip_prefix(letter))
    }

    /// Each constant's name and JSON text.
    fn meta(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.notes('m').filter_map(|note| note.split_once('='))
    }

    pub(super) fn entry(&self) -> CodeEntry {
        let doc: Vec<&str> = self.3.split('\0').next().unwrap_or_default().lines().collect();
        let doc: Vec<&str> =
            doc.iter().map(|line| line.strip_prefix(' ').unwrap_or(line)).collect();
        let mut entry = CodeEntry::new(self.0, self.status())
            .with_retry(self.retry(self.1))
            .with_semantic(self.2 & SEMANTIC != 0)
            .with_description(doc.join("\n").trim());
        [entry.has_open_code, entry.has_open_status] =
            ["code", "status"].map(|part| self.notes('o').any(|open| open == part));
        for (name, json) in self.meta() {
            insert_sorted(&mut entry.meta, (name.to_owned(), json.to_owned()));
        }
        let headers = self.notes('h').chain(self.notes('w').map(|_| "retry-after"));
        headers.fold(self.details().fold(entry, CodeEntry::with_detail), CodeEntry::with_header)
    }

    /// The names of its details. `*` stands for those of a field marked `details`.
    pub(super) fn details(&self) -> impl Iterator<Item = &'static str> {
        self.notes('d').chain(self.notes('a').map(|_| "*"))
    }

    /// How many of its fields have a type that the notes do not name.
    pub(super) fn count_unnamed(&self) -> usize {
        self.notes('t').filter(|name| name.is_empty()).count()
    }

    /// `unnamed` has each of those types.
    #[inline]
    pub(super) fn typing(&self, unnamed: &[FieldType], rules: Rules) -> Typing {
        let mut unnamed = unnamed.iter().copied();
        let (mut typing, notes) = (Typing::default(), || self.3.split('\0').skip(1));
        for (note, next) in notes().zip(notes().skip(1)) {
            let field = match next.strip_prefix('t') {
                Some("") => unnamed.next(),
                name => name.map(FieldType::named),
            };
            let (Some(field), Some((letter, name))) = (field, note.split_at_checked(1)) else {
                continue;
            };
            let mut part = |name: String| _ = typing.parts.insert(name, field.is_option());
            match letter {
                "d" => typing.details.add_detail(name, field.shape(rules), field.is_option()),
                "a" => typing.details.add_details(field.shape(rules), field.is_option()),
                "h" => part(typing::header_part(name)),
                "p" => part(typing::PARAM.to_owned()),
                _ => part(typing::WAIT.to_owned()),
            }
            typing.schemas.extend(
                field.schema.map(|schema| ((letter == "d").then(|| name.to_owned()), schema)),
            );
        }
        typing.params.extend(self.notes('p').map(str::to_owned));
        typing.has_hint = self.notes('i').next().is_some();
        typing
    }

    #[inline]
    fn describe(&self, facts: &mut Facts) {
        if self.is_internal() {
            facts.builtin(Builtin::Internal);
        }
        if self.2 & SEMANTIC != 0 {
            facts.semantic();
        }
        if self.2 & NOTED != 0 {
            facts.report().level = self.notes('l').find_map(|level| level.parse().ok());
            self.meta().for_each(|(name, json)| facts.report().set_meta(name, json.as_bytes()));
        }
    }
}

/// What is no status at all becomes one that no error can have, and so answers as the internal error.
#[inline]
fn status_of(number: u16) -> StatusCode {
    match StatusCode::from_u16(number) {
        Ok(status) => status,
        Err(_) => StatusCode::CONTINUE,
    }
}

/// What answers for a value: one of its type's rows, or the error that it forwards to.
#[allow(missing_debug_implementations)]
pub enum Source<'a> {
    /// The row at this index.
    Row(usize),
    /// That row, with the code or the status of a field.
    Open(usize, Option<&'a str>, Option<u16>),
    /// The index of a variant among the `transparent` ones, and its field.
    Forward(usize, &'a dyn ApiError),
}

/// A type that derives `ApiError`.
#[diagnostic::on_unimplemented(
    message = "`subset!` cannot see the variants of `{Self}`",
    label = "does not derive `ApiError`",
    note = "name an enum that has `#[derive(ApiError)]`, and not a pointer to one or another subset"
)]
pub trait Derived: ApiError {
    /// Its name, and those of its variants.
    const __API_ENVELOPE_NAMES: Names;

    /// What answers for this value.
    fn __api_envelope_source(&self) -> Source<'_>;

    /// Adds the codes of the picked variants, or with `None` those of all.
    fn __api_envelope_codes(codes: &mut Codes, picked: Option<&Picked>);
}

/// The names in a derived type. Each list has `, ` between two names, and is empty for a struct.
#[derive(Clone, Copy, Debug)]
pub struct Names {
    /// That of the type.
    pub whole: &'static str,
    /// Those of the variants that have a row.
    pub rows: &'static str,
    /// Those of the `transparent` variants.
    pub forwards: &'static str,
    /// Those of all variants, sorted.
    pub sorted: &'static str,
}

/// Some of a type's variants, by their indexes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Picked {
    pub(super) rows: Vec<usize>,
    pub(super) forwards: Vec<usize>,
}

impl Picked {
    /// Whether the `transparent` variant at this index is wanted.
    #[inline]
    pub fn has_forward(picked: Option<&Self>, at: usize) -> bool {
        picked.is_none_or(|picked| picked.forwards.contains(&at))
    }
}

/// A derived type's own rows.
#[derive(Debug)]
pub struct Table {
    /// The type's name.
    pub name: &'static str,
    /// Where the type is defined. Addresses cannot be compared at compile time.
    pub origin: &'static str,
    /// One for each variant that is not `transparent`.
    pub rows: &'static [Row],
}

impl Table {
    /// [`ApiError::code`]
    #[inline]
    pub fn code<'a>(&self, source: Source<'a>) -> &'a str {
        match source {
            Source::Open(_, Some(code), _) => code,
            Source::Row(at) | Source::Open(at, ..) => self.rows[at].code(),
            Source::Forward(_, inner) => inner.code(),
        }
    }

    /// [`ApiError::status`]
    #[inline]
    pub fn status(&self, source: Source<'_>) -> StatusCode {
        match source {
            Source::Open(.., Some(status)) => status_of(status),
            Source::Row(at) | Source::Open(at, ..) => self.rows[at].status(),
            Source::Forward(_, inner) => inner.status(),
        }
    }

    /// [`ApiError::retry`]
    #[inline]
    pub fn retry(&self, source: Source<'_>) -> Retry {
        match source {
            Source::Row(at) | Source::Open(at, ..) => {
                self.rows[at].retry(self.status(source).as_u16())
            }
            Source::Forward(_, inner) => inner.retry(),
        }
    }

    /// [`ApiError::retry_after`], for a variant that has no wait.
    #[inline]
    pub fn retry_after(&self, source: Source<'_>) -> Option<Duration> {
        match source {
            Source::Row(_) | Source::Open(..) => None,
            Source::Forward(_, inner) => inner.retry_after(),
        }
    }

    /// The part of [`ApiError::describe`] that needs no field.
    pub fn describe(&self, source: Source<'_>, facts: &mut Facts) {
        match source {
            Source::Row(at) => self.rows[at].describe(facts),
            Source::Open(at, code, _) => {
                facts.report().has_open_code = code.is_some();
                self.rows[at].describe(facts);
            }
            Source::Forward(_, inner) => _ = facts.forward(inner),
        }
    }
}
