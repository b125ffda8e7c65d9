//! Reads an error as the enum that `Contract::rust` generates.

use std::borrow::Cow;

use super::{ErrorItem, RemoteError, by_template};
use crate::envelope::Style;

/// A type that stands for any error of one API. [`Contract::rust`](crate::Contract::rust) generates one, and
/// [`RemoteError::parse`] reads it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the enum of an API's errors",
    note = "name the enum `ApiError` of the module that `contract.rust()` generates, or read only the details with `details::<T>()`"
)]
pub trait ParsedError: Sized {
    /// The API's style, if that is a [template](crate::style). The built-in styles are recognized without it.
    const STYLE: Option<Style> = None;

    /// Makes a value of one error, whatever its code and its details are.
    fn from_item(item: &ErrorItem) -> Self;
}

impl RemoteError {
    /// The first error as the enum that [`Contract::rust`](crate::Contract::rust) generates. It never fails: a
    /// code that the enum lacks, or details that do not fit their type, give the variant `Other`.
    ///
    /// ```
    /// # mod shop {
    /// #     use api_envelope::client::{ErrorItem, ParsedError};
    /// #     #[derive(serde::Deserialize)]
    /// #     pub struct AppNotFoundDetails { pub id: u64 }
    /// #     #[non_exhaustive]
    /// #     pub enum ApiError { AppNotFound(AppNotFoundDetails), Other(ErrorItem) }
    /// #     impl ParsedError for ApiError {
    /// #         fn from_item(item: &ErrorItem) -> Self {
    /// #             let known = item.details_with(&[]).filter(|_| item.code() == Some("APP_NOT_FOUND"));
    /// #             known.map_or_else(|| Self::Other(item.clone()), Self::AppNotFound)
    /// #         }
    /// #     }
    /// # }
    /// use api_envelope::{client::RemoteError, http::{HeaderMap, StatusCode}};
    ///
    /// let body = br#"{"error":{"code":"APP_NOT_FOUND","message":"No such app.","details":{"id":7}}}"#;
    /// let remote = RemoteError::decode(StatusCode::NOT_FOUND, &HeaderMap::new(), body);
    /// match remote.parse::<shop::ApiError>() {
    ///     shop::ApiError::AppNotFound(details) => assert_eq!(details.id, 7),
    ///     _ => panic!("{remote}"),
    /// }
    /// ```
    pub fn parse<T: ParsedError>(&self) -> T {
        T::from_item(&self.items_in(T::STYLE)[0])
    }

    /// The same for every error of the response. There is at least one.
    pub fn parse_all<T: ParsedError>(&self) -> Vec<T> {
        self.items_in(T::STYLE).iter().map(T::from_item).collect()
    }

    /// A body that is not in the template, such as a proxy's, stays as it was decoded.
    fn items_in(&self, style: Option<Style>) -> Cow<'_, [ErrorItem]> {
        let Some(Style::Template(template)) = style else { return self.errors().into() };
        by_template::read(&template.body, self).map_or(self.errors().into(), Cow::Owned)
    }
}
