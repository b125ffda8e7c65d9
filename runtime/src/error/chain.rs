//! Reads an error's source chain for the log.

use std::{error::Error, fmt::Write as _, iter, panic::Location};

use super::cause::{Cause, Raised};

/// A source chain can be cyclic.
const MAX_SOURCES: usize = 32;

fn all_sources<E: Error + ?Sized>(error: &E) -> impl Iterator<Item = &(dyn Error + 'static)> {
    iter::successors(error.source(), |&error| error.source()).take(MAX_SOURCES)
}

/// The sources, without those that only give the location of a [`Cause`].
pub(super) fn sources<E: Error + ?Sized>(
    error: &E,
) -> impl Iterator<Item = &(dyn Error + 'static)> {
    all_sources(error).filter(|source| !source.is::<Raised>())
}

/// The error and its sources, joined with `: `. A source that its parent already quotes is skipped.
pub(crate) fn source_chain<E: Error + ?Sized>(error: &E) -> String {
    let mut chain = String::new();
    let _ = write!(chain, "{error}");
    for source in sources(error) {
        let mut link = String::from(": ");
        let _ = write!(link, "{source}");
        if !chain.ends_with(&link[1..]) && chain != link[2..] {
            chain.push_str(&link);
        }
    }
    chain
}

/// What the [`Cause`]s in an error tell the log.
#[derive(Clone, Default)]
pub(super) struct Trail {
    /// Where each was made. The first is the deepest, where the failure began.
    pub(super) locations: Vec<&'static Location<'static>>,
    /// The text of one that a variant holds, and of its sources. The variant need not give it as its source.
    links: Vec<String>,
}

impl Trail {
    /// Takes the field of a variant.
    pub(super) fn add_field(&mut self, cause: &Cause) {
        self.add_locations(cause);
        for source in iter::once(cause as &dyn Error).chain(sources(cause)) {
            let mut link = String::new();
            let _ = write!(link, "{source}");
            self.links.push(link);
        }
    }

    /// Takes the locations in a source chain. Call it for an inner error before the one that wraps it.
    pub(super) fn add_locations<E: Error + ?Sized>(&mut self, error: &E) {
        let end = self.locations.len();
        for Raised { location, .. } in all_sources(error).filter_map(|it| it.downcast_ref()) {
            if !self.locations.contains(location) {
                self.locations.insert(end, location);
            }
        }
    }

    /// Appends to a source chain what it lacks of the fields.
    pub(super) fn complete(&self, chain: &mut String) {
        for link in &self.links {
            if !chain.contains(link) {
                chain.extend([": ", link]);
            }
        }
    }
}
