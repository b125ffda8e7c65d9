//! Collects the codes that error types can answer with.

use std::{any::type_name, ptr};

use http::StatusCode;
use serde::{Deserialize, Serialize, Serializer, ser::SerializeStruct};

use super::{
    ApiError, Builtin, Retry,
    shape::{Rules, infer},
    status,
    table::{Picked, Table},
    typing::{Declaration, Declared, FieldType, Sampler, Typing},
    wrapper::{Wrapper, Wrappers},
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
    declared: Declared,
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
            declared: Declared::default(),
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
    pub fn with_detail(self, name: impl Into<String>) -> Self {
        self.with_field(name.into(), None)
    }

    /// Names a member of `details` that is a `T`, and is always there unless `T` is an `Option`.
    #[must_use]
    pub fn with_detail_of<T: Serialize + Deserialize<'static>>(
        self,
        name: impl Into<String>,
    ) -> Self {
        let sampler = Sampler::Parsed(infer::parse::<T>, None);
        self.with_field(
            name.into(),
            Some(FieldType { sampler, ..FieldType::named(type_name::<T>()) }),
        )
    }

    /// Names a member of `details`, with its type if that is known.
    pub(crate) fn with_field(mut self, name: String, field: Option<FieldType>) -> Self {
        self.declared.add(Declaration::Detail(name.clone(), field));
        insert_sorted(&mut self.details, name);
        self
    }

    /// `inside` is this entry as it is inside the wrapper. `is_always` says whether every error with this code is there.
    pub(super) fn add_wrapper(&mut self, wrapper: Wrapper, inside: &Self, is_always: bool) {
        let Wrapper { row, unnamed, .. } = wrapper;
        for mut name in row.details().map(str::to_owned) {
            while name != "*" && inside.details.contains(&name) {
                name.push('_');
            }
            insert_sorted(&mut self.details, name);
        }
        self.declared.add(Declaration::Wrapper { row, unnamed, is_always });
    }

    /// Names a response header that the error may carry.
    #[must_use]
    pub fn with_header(mut self, name: impl Into<String>) -> Self {
        let name = name.into().to_ascii_lowercase();
        self.declared.add(Declaration::Header(name.clone()));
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

    /// The types of what its errors carry.
    #[inline]
    pub(crate) fn typing(&self) -> &Typing {
        self.declared.typing()
    }

    /// The same, as a lock file of format 2 has them.
    #[inline]
    pub(crate) fn typing_of_format_2(&self) -> Typing {
        self.declared.work_out(Rules::OfFormat2)
    }

    /// Whether this entry of a catalog accounts for the errors of another.
    #[inline]
    pub(crate) fn covers(&self, other: &Self) -> bool {
        self.own
            && self.promise() == other.promise()
            && other.details.iter().all(|name| self.details.binary_search(name).is_ok())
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
        self.declared.add(Declaration::Or(other.declared));
        for pair in other.meta {
            insert_sorted(&mut self.meta, pair);
        }
        for name in other.details {
            insert_sorted(&mut self.details, name);
        }
        for name in other.headers {
            insert_sorted(&mut self.headers, name);
        }
        if !self.description.contains(&other.description) {
            if !self.description.is_empty() {
                self.description.push('\n');
            }
            self.description.push_str(&other.description);
        }
    }
}

/// Keeps a sorted `Vec` as a set, which is much cheaper to compile than a `BTreeSet` or a `HashSet`.
/// Returns whether the item is new.
pub(crate) fn insert_sorted<T: Ord>(items: &mut Vec<T>, item: T) -> bool {
    let Err(at) = items.binary_search(&item) else { return false };
    items.insert(at, item);
    true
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

/// The place of a code among sorted entries, or else the place where it belongs.
pub(crate) fn find_entry(entries: &[CodeEntry], code: &str) -> Result<usize, usize> {
    entries.binary_search_by(|entry| entry.code().cmp(code))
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
    /// Sorted by code.
    pub(crate) entries: Vec<CodeEntry>,
    pub(crate) conflicts: Vec<Conflict>,
    /// The built-in errors that these types can answer with. Every contract lists their codes already.
    pub(crate) builtins: Vec<Builtin>,
    /// The derived types already visited, sorted: the address of the table, the type's name, and the variants
    /// that a subset picked. This ends recursion.
    visited: Vec<(usize, &'static str, Option<Picked>)>,
    /// Each code without `shared`, and the type that has it, sorted.
    owners: Vec<(&'static str, &'static str)>,
    pub(super) wrappers: Wrappers,
}

impl Codes {
    pub(crate) fn new() -> Self {
        Self {
            entries: Vec::new(),
            conflicts: Vec::new(),
            builtins: Vec::new(),
            visited: Vec::new(),
            owners: Vec::new(),
            wrappers: Wrappers::default(),
        }
    }

    /// The codes of one type and of those it forwards to.
    pub(crate) fn of<E: ApiError>() -> Self {
        let mut codes = Self::new();
        E::codes(&mut codes);
        codes.apply_wrappers(E::codes);
        codes
    }

    /// Adds a code. If it is there already, both must have one status and one retry class.
    pub fn add(&mut self, entry: CodeEntry) -> &mut Self {
        if !is_valid_code(&entry.code) || !status::is_error(entry.status) {
            let reason = "needs 1 to 64 of A-Z a-z 0-9 _ . : - and a status of 400 to 599";
            self.conflict(&format!("{:?}", entry.code), reason.to_owned());
            return self;
        }
        match find_entry(&self.entries, &entry.code) {
            Err(at) => self.entries.insert(at, entry),
            Ok(at) if self.entries[at].promise() == entry.promise() => {
                self.entries[at].absorb(entry)
            }
            Ok(at) => {
                let known = &self.entries[at];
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
        for entry in other.entries {
            self.add(entry);
        }
    }

    /// Adds the table of the derived type that has this name. Returns whether the type is new, and so
    /// whether its forwarded types are still to be added. `types` are those that its rows do not name.
    pub(crate) fn add_table(
        &mut self,
        type_name: &'static str,
        table: &'static Table,
        mut types: &[FieldType],
        picked: Option<&Picked>,
    ) -> bool {
        let address = ptr::from_ref(table).addr();
        let has_row = |picked: Option<&Picked>, at: usize| {
            picked.is_none_or(|picked| picked.rows.contains(&at))
        };
        // All instances of a generic type have one table, and so have all subsets of an enum.
        let earlier = self.visited.iter().filter(|(known, ..)| *known == address);
        let earlier: Vec<Option<Picked>> = earlier.map(|(.., picked)| picked.clone()).collect();
        if !insert_sorted(&mut self.visited, (address, type_name, picked.cloned())) {
            return false;
        }
        for (at, row) in table.rows.iter().enumerate() {
            if row.is_internal() {
                continue;
            }
            let unnamed = types.split_off(..row.count_unnamed()).unwrap_or_default().to_vec();
            if !has_row(picked, at) {
                continue;
            }
            let is_first = !earlier.iter().any(|picked| has_row(picked.as_ref(), at));
            let mut entry = row.entry();
            entry.declared.add(Declaration::Variant { row, place: (address, at), unnamed });
            let agrees = find_entry(&self.entries, row.0)
                .is_ok_and(|known| self.entries[known].promise() == entry.promise());
            if is_first
                && !row.is_shared()
                && let Some(owner) = self.replace_owner(row.0, table.name)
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

    /// Records which type has a code. Returns the type that had it before.
    fn replace_owner(&mut self, code: &'static str, owner: &'static str) -> Option<&'static str> {
        match self.owners.binary_search_by(|(known, _)| known.cmp(&code)) {
            Ok(at) => Some(std::mem::replace(&mut self.owners[at].1, owner)),
            Err(at) => {
                self.owners.insert(at, (code, owner));
                None
            }
        }
    }

    fn conflict(&mut self, code: &str, reason: String) {
        self.conflicts.push(Conflict { code: code.to_owned(), reason });
    }
}
