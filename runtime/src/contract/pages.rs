//! What a contract says of its lists.

use serde::de::DeserializeOwned;

use super::Contract;
use crate::{
    error::BuiltinError,
    page::{ListSpec, PageRequest, PageStyle, Sort, list::List, request::spec::NamedSort},
};

/// One enum of sorts.
#[derive(Clone)]
pub(crate) struct Sorts {
    pub(super) name: &'static str,
    /// With its path.
    pub(crate) type_name: &'static str,
    /// The default comes first.
    pub(crate) all: &'static [NamedSort],
}

/// One list, under its name in the lock file.
#[derive(Clone)]
pub(crate) struct NamedList {
    pub(super) name: String,
    /// That of the type which describes it.
    type_name: &'static str,
    pub(super) list: &'static List,
}

impl Contract {
    /// Puts a list in the lock file under this name: the name of its items, its sorts with their fields and
    /// directions, the type of its key, its limits, and whether it walks backward.
    ///
    /// No client sees the name. It tells the lock file which list is which, so keep it when you rename
    /// the function.
    ///
    /// ```
    /// use api_envelope::{Contract, PageRequest, paginated};
    ///
    /// struct App {
    ///     id: i64,
    /// }
    ///
    /// #[paginated(spec = ListApps, max_limit = 100)]
    /// fn list_apps(page: PageRequest<i64>) -> Vec<App> {
    ///     Vec::new()
    /// }
    ///
    /// let contract = Contract::default().list::<ListApps>("apps");
    /// ```
    ///
    /// # Panics
    ///
    /// If another list has this name. Also if the name is empty, is over 128 bytes, holds a comma or a
    /// control character, or begins or ends with a space.
    #[must_use]
    #[track_caller]
    pub fn list<L: ListSpec>(self, name: &str) -> Self {
        let is_refused = |letter: char| letter == ',' || letter.is_control();
        assert!(
            (1..=128).contains(&name.len()) && name.trim() == name && !name.contains(is_refused),
            "the name of a list is 1 to 128 bytes, with no comma, no control character and no space at \
             its ends; {name:?} is not"
        );
        let (type_name, list) = (std::any::type_name::<L>(), L::__API_ENVELOPE_LIST);
        match self.0.lists.iter().find(|old| old.name == name) {
            Some(old) if old.type_name == type_name => self,
            Some(_) => panic!("two lists are named {name:?}; give one another name"),
            None => self.with(|terms| {
                terms.lists.push(NamedList { name: name.to_owned(), type_name, list })
            }),
        }
    }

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
        let new = Sorts { name: S::NAME, type_name: std::any::type_name::<S>(), all: S::SORTS };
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
