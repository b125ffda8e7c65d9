//! Middleware on `http` and tower types. The rules that both frameworks share live here.

mod body;
pub(crate) mod layer;
mod page;

pub use self::body::Body;
pub(crate) use self::body::BoxError;
