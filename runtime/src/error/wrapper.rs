//! The codes of a `transparent` variant that adds details to the error inside it.
//!
//! Each code that can be inside such a wrapper gains those details. A client can count on them only if no other variant
//! leads to that code, which is not known until all types have been visited. So the wrappers are noted on the way, and
//! applied at the end.

use super::{Codes, find_entry, table::Row, typing::FieldType};

/// One such variant.
#[derive(Clone, Debug)]
pub(super) struct Wrapper {
    /// Only its notes mean anything. They name the details.
    pub(super) row: &'static Row,
    /// The types that the notes do not name.
    pub(super) unnamed: Vec<FieldType>,
    /// Adds the codes of the error inside.
    inner: fn(&mut Codes),
}

impl Wrapper {
    fn has_details_of(&self, other: &Self) -> bool {
        let name = |field: &FieldType| field.name;
        self.row.3 == other.row.3
            && self.unnamed.iter().map(name).eq(other.unnamed.iter().map(name))
    }
}

/// What a [`Codes`] knows of wrappers.
#[derive(Debug, Default)]
pub(super) struct Wrappers {
    met: Vec<Wrapper>,
    /// The errors inside each wrapper that has the details of this one are left out.
    skipped: Option<Wrapper>,
}

impl Codes {
    /// Adds the codes inside a wrapper, and notes its details.
    #[inline]
    pub(crate) fn add_wrapper(
        &mut self,
        row: &'static Row,
        unnamed: &[FieldType],
        inner: fn(&mut Self),
    ) {
        let wrapper = Wrapper { row, unnamed: unnamed.to_vec(), inner };
        if !self.wrappers.skipped.as_ref().is_some_and(|it| it.has_details_of(&wrapper)) {
            self.wrappers.met.push(wrapper);
            inner(self);
        }
    }

    /// `root` is the function that has added all these codes.
    pub(super) fn apply_wrappers(&mut self, root: fn(&mut Self)) {
        let mut rest = std::mem::take(&mut self.wrappers.met);
        while let Some(wrapper) = rest.first().cloned() {
            let (mut inside, mut outside) = (Self::new(), Self::new());
            for alike in rest.extract_if(.., |other| other.has_details_of(&wrapper)) {
                (alike.inner)(&mut inside);
            }
            outside.wrappers.skipped = Some(wrapper.clone());
            root(&mut outside);
            for entry in &inside.entries {
                if let Ok(at) = find_entry(&self.entries, entry.code()) {
                    let is_always = find_entry(&outside.entries, entry.code()).is_err();
                    self.entries[at].add_wrapper(wrapper.clone(), entry, is_always);
                }
            }
        }
    }
}
