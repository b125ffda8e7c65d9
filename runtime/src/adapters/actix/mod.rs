//! actix-web. With this feature, errors, pages and [`Success`](crate::Success) are responses,
//! [`PageRequest`](crate::PageRequest) and [`RequestId`](crate::RequestId) are extractors, and the
//! middleware goes in `wrap`.
//!
//! ```
//! use actix_web::{App, web};
//! use api_envelope::{Contract, Success, actix::{Json, Path}};
//!
//! async fn rename(id: Path<u64>, name: Json<String>) -> Success<(u64, String)> {
//!     Success((id.into_inner(), name.into_inner()))
//! }
//!
//! let app = App::new().service(web::resource("/apps/{id}").put(rename)).wrap(Contract::default().layer());
//! ```

mod convert;
mod extract;
mod layer;
pub(crate) mod response;

use std::{pin::Pin, rc::Rc};

#[cfg(feature = "validator")]
pub use super::extract::Valid;
pub use super::extract::{Json, Path, Query};

type LocalFuture<T> = Pin<Box<dyn Future<Output = Result<T, actix_web::Error>>>>;

/// A service under one of this crate's middlewares, `M`.
#[derive(Debug)]
pub struct Wrapped<M, S> {
    middleware: M,
    inner: Rc<S>,
}

/// Makes a middleware's settings a transform. Its `Wrapped` must be a service.
macro_rules! transform {
    ($middleware:ty) => {
        impl<S, B> actix_web::dev::Transform<S, actix_web::dev::ServiceRequest> for $middleware
        where
            S: actix_web::dev::Service<
                    actix_web::dev::ServiceRequest,
                    Response = actix_web::dev::ServiceResponse<B>,
                    Error = actix_web::Error,
                > + 'static,
            B: actix_web::body::MessageBody + 'static,
        {
            type Response = actix_web::dev::ServiceResponse;
            type Error = actix_web::Error;
            type Transform = $crate::actix::Wrapped<Self, S>;
            type InitError = ();
            type Future = std::future::Ready<Result<Self::Transform, ()>>;

            fn new_transform(&self, inner: S) -> Self::Future {
                std::future::ready(Ok($crate::actix::Wrapped {
                    middleware: self.clone(),
                    inner: inner.into(),
                }))
            }
        }
    };
}
use transform;
