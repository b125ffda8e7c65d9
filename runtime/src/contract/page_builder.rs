//! Gives a built request the page style and the cursor keys of a contract.

use super::{Contract, scope::Scope};
use crate::{
    error::BuiltinError,
    page::{PageKey, PageRequest, PageRequestBuilder, request::builder::PageTerms},
};

impl<Key, Filter> PageRequestBuilder<Key, Filter> {
    /// Seals cursors if this contract does, and names the parameters in an error as its page style does.
    ///
    /// Without this call, the contract is that of the layer under which [`build`](Self::build) is called. A job, a
    /// spawned task and the body of a streamed response are under none, and then have the default contract.
    pub fn contract(self, contract: &Contract) -> Self {
        self.terms(PageTerms {
            style: contract.0.pages,
            #[cfg(feature = "seal")]
            keys: contract.0.cursor_keys.clone(),
        })
    }

    /// The request, for a [`#[paginated]`](macro@crate::paginated) function.
    ///
    /// It is a 400 if the limit is zero, if it has more than one place to begin, or if a key is over 2,048 bytes or
    /// holds the character NUL. The function refuses what only it can know, such as a cursor of another list.
    pub fn build(self) -> Result<PageRequest<Key, Filter>, BuiltinError>
    where
        Key: PageKey,
    {
        self.build_or(current_terms)
    }
}

#[inline]
fn current_terms() -> PageTerms {
    Scope::current().map_or_else(PageTerms::default, |scope| PageTerms {
        style: scope.contract().0.pages,
        #[cfg(feature = "seal")]
        keys: scope.cursor_keys(),
    })
}
