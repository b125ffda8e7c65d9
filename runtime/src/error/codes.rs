//! Collects the codes that error types can answer with.

use std::{
    any::type_name,
    collections::{BTreeMap, HashMap, HashSet},
    ptr,
};

use http::StatusCode;
use serde_core::{Deserialize, Serialize, Serializer, ser::SerializeStruct};

use super::{
    ApiError, Retry,
    shape::{Shape, sample},
    status,
    table::Table,
    typing::{self, FieldType, Typing},
};
use crate::json::Raw;

/// Whether this is 1 to 64 of `A-Z a-z 0-9 _ . : -`.
pub(crate) const fn is_valid_code(code: &str) -> bool {
    // Every error is checked on its way out, and a table is the fastest test.
    static ALLOWED: [bool; 256] = {
        let (mut allowed, mut byte) = ([false; 256], 0_u8);
        while byte.is_ascii() {
            allowed[byte as usize] =
                byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b':' | b'-');
            byte += 1;
        }
        allowed
    };
    let mut rest = code.as_bytes();
    while let [byte, others @ ..] = rest
        && ALLOWED[*byte as usize]
    {
        rest = others;
    }
    rest.is_empty() && matches!(code.len(), 1..=64)
}

/// What an API promises about one code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CodeEntry {
    code: String,
    pub(crate) status: StatusCode,
    retry: Retry,
    semantic: bool,
    pub(crate) builtin: bool,
    /// Whether an error type of the user's has it. A code can be that and built in.
    pub(crate) own: bool,
    description: String,
    /// Sorted.
    details: Vec<String>,
    /// Sorted, in lower case.
    headers: Vec<String>,
    /// Names and JSON texts, sorted. Errors that share a code can have several values for a name.
    pub(crate) meta: Vec<(String, String)>,
    /// Whether it stands for codes that are known only at run time.
    pub(crate) has_open_code: bool,
    pub(crate) has_open_status: bool,
    pub(crate) typing: Typing,
}

impl CodeEntry {
    /// An entry with the retry class that the status implies.
    pub fn new(code: impl Into<String>, status: StatusCode) -> Self {
        Self {
            code: code.into(),
            status,
            retry: Retry::for_status(status),
            semantic: false,
            builtin: false,
            own: true,
            description: String::new(),
            details: Vec::new(),
            headers: Vec::new(),
            meta: Vec::new(),
            has_open_code: false,
            has_open_status: false,
            typing: Typing::default(),
        }
    }

    /// Sets the retry class.
    #[must_use]
    pub fn with_retry(mut self, retry: Retry) -> Self {
        self.retry = retry;
        self
    }

    /// Says what the code means.
    #[must_use]
    pub fn with_description(mut self, description: impl Into<String>) -> Self {
        self.description = description.into();
        self
    }

    /// Names a member of `details`. `*` stands for members that are not known by name.
    #[must_use]
    pub fn with_detail(mut self, name: impl Into<String>) -> Self {
        let name: String = name.into();
        self.typing.details.add_name(&name);
        insert_sorted(&mut self.details, name);
        self
    }

    /// Names a member of `details` that is a `T`, and is always there unless `T` is an `Option`.
    #[must_use]
    pub fn with_detail_of<T: Serialize + Deserialize<'static>>(
        mut self,
        name: impl Into<String>,
    ) -> Self {
        let (name, field): (String, FieldType) = (name.into(), FieldType::named(type_name::<T>()));
        let shape: Shape = sample::parsed::<T>().unwrap_or_else(|| field.shape());
        self.typing.details.add_detail(&name, shape, field.is_option());
        insert_sorted(&mut self.details, name);
        self
    }

    /// Names a response header that the error may carry.
    #[must_use]
    pub fn with_header(mut self, name: impl Into<String>) -> Self {
        let name = name.into().to_ascii_lowercase();
        self.typing.parts.entry(typing::header_part(&name)).or_insert(true);
        insert_sorted(&mut self.headers, name);
        self
    }

    /// Records a constant that the error gives to [`Facts::meta`](crate::Facts::meta).
    #[must_use]
    pub fn with_meta(mut self, name: impl Into<String>, value: impl Serialize) -> Self {
        insert_sorted(
            &mut self.meta,
            (name.into(), serde_json::to_string(&value).unwrap_or("null".to_owned())),
        );
        self
    }

    /// Says whether the error is sent with HTTP 200 in the styles that have an `ok` flag.
    #[must_use]
    pub fn with_semantic(mut self, semantic: bool) -> Self {
        self.semantic = semantic;
        self
    }

    /// The code.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// The status. In a [`Catalog`](crate::Catalog) it is the one on the wire, so 200 for a
    /// semantic error in a style with an `ok` flag.
    pub fn status(&self) -> StatusCode {
        self.status
    }

    /// The retry class.
    pub fn retry(&self) -> Retry {
        self.retry
    }

    /// What the code means: a derived error's doc comment.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The names of its details, sorted.
    pub fn details(&self) -> impl Iterator<Item = &str> {
        self.details.iter().map(String::as_str)
    }

    /// The names of the error's own response headers, sorted.
    pub fn headers(&self) -> impl Iterator<Item = &str> {
        self.headers.iter().map(String::as_str)
    }

    /// Whether it is sent with HTTP 200 in the styles that have an `ok` flag.
    pub fn is_semantic(&self) -> bool {
        self.semantic
    }

    /// Whether the library itself can answer with this code.
    pub fn is_builtin(&self) -> bool {
        self.builtin
    }

    /// Whether its code or its status is known only at run time. Those of the entry then stand for any.
    pub fn is_open(&self) -> bool {
        self.has_open_code || self.has_open_status
    }

    /// The parts that two errors with one code must agree on.
    fn promise(&self) -> String {
        let semantic = if self.semantic { " semantic" } else { "" };
        format!("{} {}{semantic}", self.status.as_u16(), self.retry)
    }

    fn absorb(&mut self, other: Self) {
        self.builtin |= other.builtin;
        self.own |= other.own;
        self.has_open_code |= other.has_open_code;
        self.has_open_status |= other.has_open_status;
        self.typing = std::mem::take(&mut self.typing).or(other.typing);
        other.meta.into_iter().for_each(|pair| insert_sorted(&mut self.meta, pair));
        other.details.into_iter().for_each(|name| insert_sorted(&mut self.details, name));
        other.headers.into_iter().for_each(|name| insert_sorted(&mut self.headers, name));
        if !self.description.contains(&other.description) {
            if !self.description.is_empty() {
                self.description.push('\n');
            }
            self.description.push_str(&other.description);
        }
    }
}

pub(crate) fn insert_sorted<T: Ord>(names: &mut Vec<T>, name: T) {
    if let Err(at) = names.binary_search(&name) {
        names.insert(at, name);
    }
}

impl Serialize for CodeEntry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let meta: Vec<(&String, Raw<&String>)> =
            self.meta.iter().map(|(name, json)| (name, Raw(json))).collect();
        let open = [(self.has_open_code, "code"), (self.has_open_status, "status")];
        let open: Vec<&str> =
            open.iter().filter(|(is_open, _)| *is_open).map(|(_, part)| *part).collect();
        let count = 8 + usize::from(!meta.is_empty()) + usize::from(!open.is_empty());
        let mut entry = serializer.serialize_struct("CodeEntry", count)?;
        entry.serialize_field("code", &self.code)?;
        entry.serialize_field("status", &self.status.as_u16())?;
        entry.serialize_field("retry", self.retry.as_str())?;
        entry.serialize_field("description", &self.description)?;
        entry.serialize_field("details", &self.details)?;
        entry.serialize_field("headers", &self.headers)?;
        entry.serialize_field("semantic", &self.semantic)?;
        entry.serialize_field("builtin", &self.builtin)?;
        if !meta.is_empty() {
            entry.serialize_field("meta", &meta)?;
        }
        if !open.is_empty() {
            entry.serialize_field("open", &open)?;
        }
        entry.end()
    }
}

/// A code that cannot stand in a catalog as it was declared.
#[derive(Clone, Debug)]
pub(crate) struct Conflict {
    pub(crate) code: String,
    pub(crate) reason: String,
}

/// Takes the codes that [`ApiError::codes`] lists.
#[derive(Debug)]
pub struct Codes {
    pub(crate) entries: BTreeMap<String, CodeEntry>,
    pub(crate) conflicts: Vec<Conflict>,
    /// The derived types already visited, which ends recursion.
    visited: HashSet<(usize, &'static str)>,
    /// The tables already read. All instances of a generic type have one table.
    tables: HashSet<usize>,
    /// Which type has each code without `shared`.
    owners: HashMap<&'static str, &'static str>,
    /// Whether to find the types of details, which runs their `Deserialize`.
    is_typed: bool,
}

impl Codes {
    pub(crate) fn new() -> Self {
        Self {
            entries: BTreeMap::new(),
            conflicts: Vec::new(),
            visited: HashSet::new(),
            tables: HashSet::new(),
            owners: HashMap::new(),
            is_typed: false,
        }
    }

    /// The codes of one type and of those it forwards to.
    pub(crate) fn of<E: ApiError>(is_typed: bool) -> Self {
        let mut codes = Self { is_typed, ..Self::new() };
        E::codes(&mut codes);
        codes
    }

    /// Adds a code. If it is there already, both must have one status and one retry class.
    pub fn add(&mut self, entry: CodeEntry) -> &mut Self {
        if !is_valid_code(&entry.code) || !status::is_error(entry.status) {
            let reason = "needs 1 to 64 of A-Z a-z 0-9 _ . : - and a status of 400 to 599";
            self.conflict(&format!("{:?}", entry.code), reason.to_owned());
            return self;
        }
        match self.entries.get_mut(&entry.code) {
            None => drop(self.entries.insert(entry.code.clone(), entry)),
            Some(known) if known.promise() == entry.promise() => known.absorb(entry),
            Some(known) => {
                let remedy = if known.builtin || entry.builtin {
                    "rename yours, or change the built-in error with \
                     `Contract::builtin_code` or `Contract::builtin_status`"
                } else {
                    "make them agree, or rename one"
                };
                let reason =
                    format!("is both {} and {}: {remedy}", known.promise(), entry.promise());
                self.conflict(&entry.code, reason);
            }
        }
        self
    }

    /// Adds the codes of another error type.
    pub fn include<E: ApiError>(&mut self) -> &mut Self {
        E::codes(self);
        self
    }

    /// Adds what was collected for an unrelated type, which may repeat a code without `shared`.
    pub(crate) fn merge(&mut self, other: Self) {
        self.conflicts.extend(other.conflicts);
        for entry in other.entries.into_values() {
            self.add(entry);
        }
    }

    /// Adds the table of the derived type `E`. Returns whether `E` is new, and so whether its
    /// forwarded types are still to be added. `types` are those that its rows do not name.
    pub(crate) fn add_table<E: ?Sized>(
        &mut self,
        table: &'static Table,
        types: &[FieldType],
    ) -> bool {
        let address = ptr::from_ref(table).addr();
        if !self.visited.insert((address, type_name::<E>())) {
            return false;
        }
        let (is_first, mut types) = (self.tables.insert(address), types.iter().copied());
        for (at, row) in table.rows.iter().enumerate().filter(|(_, row)| !row.is_internal()) {
            let mut entry = row.entry();
            if self.is_typed {
                entry.typing =
                    Typing { variants: [(address, at)].into(), ..row.typing(&mut types) };
            }
            let agrees =
                self.entries.get(row.0).is_some_and(|known| known.promise() == entry.promise());
            if is_first
                && !row.is_shared()
                && let Some(owner) = self.owners.insert(row.0, table.name)
                && agrees
            {
                let reason = format!(
                    "is in both `{owner}` and `{}`: mark one variant `shared`, or rename one",
                    table.name
                );
                self.conflict(row.0, reason);
            }
            // Another instance of a generic type can only widen the types.
            if is_first || agrees {
                self.add(entry);
            }
        }
        true
    }

    fn conflict(&mut self, code: &str, reason: String) {
        self.conflicts.push(Conflict { code: code.to_owned(), reason });
    }
}
