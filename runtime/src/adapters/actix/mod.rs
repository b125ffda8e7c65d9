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
#[cfg(feature = "idempotency")]
mod idempotency;
mod layer;
#[cfg(feature = "rate-limit")]
mod rate_limit;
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

/// Makes a middleware's settings a transform. `$call` is the body of an async function.
macro_rules! middleware {
    ($middleware:ty, |$settings:ident, $inner:ident, $request:ident| $call:block) => {
        const _: () = {
            use actix_web::{
                Error,
                body::MessageBody,
                dev::{Service, ServiceRequest, ServiceResponse, Transform},
            };
            use $crate::actix::{LocalFuture, Wrapped};

            impl<S, B> Transform<S, ServiceRequest> for $middleware
            where
                S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
                B: MessageBody + 'static,
            {
                type Response = ServiceResponse;
                type Error = Error;
                type Transform = Wrapped<Self, S>;
                type InitError = ();
                type Future = std::future::Ready<Result<Self::Transform, ()>>;

                fn new_transform(&self, inner: S) -> Self::Future {
                    std::future::ready(Ok(Wrapped {
                        middleware: self.clone(),
                        inner: inner.into(),
                    }))
                }
            }

            impl<S, B> Service<ServiceRequest> for Wrapped<$middleware, S>
            where
                S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
                B: MessageBody + 'static,
            {
                type Response = ServiceResponse;
                type Error = Error;
                type Future = LocalFuture<ServiceResponse>;

                actix_web::dev::forward_ready!(inner);

                fn call(&self, $request: ServiceRequest) -> Self::Future {
                    let ($settings, $inner) = (self.middleware.clone(), self.inner.clone());
                    Box::pin(async move { $call })
                }
            }
        };
    };
}
use middleware;
