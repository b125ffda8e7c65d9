//! Warns of a code that is sent, and that the lock file and the exports know nothing of.

use std::sync::OnceLock;

use super::Contract;
use crate::error::{Report, WarnedOf};

#[derive(Default)]
pub(super) struct Unlisted {
    /// Sorted; and whether some entry stands for codes that a field gives.
    listed: OnceLock<(Vec<String>, bool)>,
    warned: WarnedOf<String>,
}

impl Contract {
    /// Warns once for each such code, unless the contract lists no error types.
    #[inline]
    pub(crate) fn warn_of_unlisted(&self, report: &Report) {
        if self.0.error_types.is_empty() {
            return;
        }
        let Unlisted { listed, warned } = &*self.0.unlisted;
        let (codes, is_open) = listed.get_or_init(|| {
            let catalog = self.catalog();
            let entries = || catalog.entries().iter();
            (
                entries().map(|entry| entry.code().to_owned()).collect(),
                entries().any(|entry| entry.has_open_code),
            )
        });
        for error in report.all().filter(|error| !(error.has_open_code && *is_open)) {
            let code = error.code();
            if codes.binary_search_by(|listed| listed.as_str().cmp(code)).is_ok() {
                continue;
            }
            if warned.add(code.to_owned()) {
                tracing::warn!(
                    target: "api_envelope", parent: None, code,
                    "this code is not in the contract's catalog, so no lock file guards it and no export has it; \
                     name its type in `contract.errors::<E>()`, and give a hand-written one `codes`"
                );
            }
        }
    }
}
