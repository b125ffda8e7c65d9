//! What a contract says of its lists.

use serde::de::DeserializeOwned;

use super::Contract;
use crate::{
    error::BuiltinError,
    page::{PageRequest, PageStyle, Sort},
};

/// One enum of sorts.
#[derive(Clone)]
pub(crate) struct Sorts {
    pub(super) name: &'static str,
    /// With its path.
    pub(crate) type_name: &'static str,
    /// The default comes first.
    pub(crate) names: Vec<&'static str>,
}

impl Contract {
    /// Sets the body of this contract's pages, and the names of their parameters.
    ///
    /// # Panics
    ///
    /// If two parameters have one name, or one is not 1 to 64 of `A-Z a-z 0-9 _ - . : $ @ [ ]`, or if the
    /// [base of the links](PageStyle::link_base) is neither a path nor a URL.
    #[must_use]
    #[track_caller]
    pub fn pages(self, style: PageStyle) -> Self {
        style.assert_valid();
        self.with(|terms| terms.pages = style)
    }

    /// Adds the names of these sorts to the lock file, the TypeScript module, and the MCP tools that
    /// take them.
    ///
    /// # Panics
    ///
    /// If another enum of the same name has been added.
    #[must_use]
    #[track_caller]
    pub fn sorts<S: Sort>(self) -> Self {
        let names = S::SORTS.iter().map(|sort| sort.name).collect();
        let new = Sorts { name: S::NAME, type_name: std::any::type_name::<S>(), names };
        match self.0.sorts.iter().find(|old| old.name == new.name) {
            Some(old) if old.type_name == new.type_name => self,
            Some(_) => panic!("two enums of sorts are named {}; rename one", S::NAME),
            None => self.with(|terms| terms.sorts.push(new)),
        }
    }

    /// For a test: reads a path and query as this contract's layer would, by its names and with its
    /// seal. The request has no headers.
    ///
    /// ```
    /// use api_envelope::{Contract, PageRequest, PageStyle};
    ///
    /// let contract = Contract::default().pages(PageStyle::default().limit_param("per_page"));
    /// let refused = contract.page_request::<u64, ()>("/apps?per_page=0").unwrap_err();
    /// assert_eq!(refused.to_string(), "`per_page` must be a whole number of 1 or more.");
    /// ```
    pub fn page_request<Key, Filter: DeserializeOwned>(
        &self,
        target: &str,
    ) -> Result<PageRequest<Key, Filter>, BuiltinError> {
        let page = PageRequest::from_target(self.0.pages, target);
        #[cfg(feature = "seal")]
        let page = page.map(|mut page| {
            let request = http::Request::get(target).body(()).unwrap_or_default();
            page.seal(self.0.cursor_keys.clone(), &request.into_parts().0);
            page
        });
        page
    }
}
