//! axum. With this feature, errors, pages and [`Success`](crate::Success) are responses, and
//! [`PageRequest`](crate::PageRequest) and [`RequestId`](crate::RequestId) are extractors.

mod request;
mod response;
