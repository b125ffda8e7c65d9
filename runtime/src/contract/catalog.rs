use serde::{Serialize, Serializer, ser::SerializeStruct};

use super::Contract;
use crate::error::{Builtin, CodeEntry, Codes, Conflict, find_entry};

/// Every code of a contract, as data. It serializes as `{"style","codes":[…],"retired":[…]}`.
///
/// ```
/// use api_envelope::{Contract, Retry, Style};
///
/// let catalog = Contract::new(Style::Nested).catalog();
/// assert_eq!(catalog.get("RATE_LIMITED").unwrap().retry(), Retry::Transient);
/// ```
#[derive(Clone, Debug)]
pub struct Catalog {
    style: String,
    entries: Vec<CodeEntry>,
    retired: Vec<String>,
    pub(crate) conflicts: Vec<Conflict>,
}

impl Catalog {
    /// The entries, sorted by code. The built-in errors are among them.
    pub fn entries(&self) -> &[CodeEntry] {
        &self.entries
    }

    /// The entry of a code.
    pub fn get(&self, code: &str) -> Option<&CodeEntry> {
        self.entries.get(find_entry(&self.entries, code).ok()?)
    }

    /// The codes named in [`Contract::retire`], sorted.
    pub fn retired(&self) -> impl Iterator<Item = &str> {
        self.retired.iter().map(String::as_str)
    }
}

impl Serialize for Catalog {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut catalog = serializer.serialize_struct("Catalog", 3)?;
        catalog.serialize_field("style", &self.style)?;
        catalog.serialize_field("codes", &self.entries)?;
        catalog.serialize_field("retired", &self.retired)?;
        catalog.end()
    }
}

impl Contract {
    /// Every code that this contract can answer with.
    ///
    /// Where two types disagree about a code, it has the first, and the
    /// [snapshot check](Self::assert_stable) fails.
    pub fn catalog(&self) -> Catalog {
        let Codes { mut entries, conflicts, .. } = self.codes();
        for entry in &mut entries {
            entry.status = self.0.style.wire_status(entry.status, entry.is_semantic());
        }
        Catalog { style: self.0.style.name(), entries, retired: self.0.retired.clone(), conflicts }
    }

    pub(crate) fn codes(&self) -> Codes {
        let mut codes = Codes::new();
        for &kind in Builtin::ALL {
            codes.add(self.builtin_entry(kind));
        }
        for codes_of in &self.0.error_types {
            codes.merge(codes_of());
        }
        codes
    }
}
