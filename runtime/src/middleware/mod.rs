//! Middleware on `http` and tower types. The rules that both frameworks share live here.

mod body;
pub(crate) mod layer;

pub use self::body::Body;
pub(crate) use self::body::BoxError;
