//! What the middlewares share on actix-web.

use std::{pin::Pin, rc::Rc};

pub(super) type LocalFuture<T> = Pin<Box<dyn Future<Output = Result<T, actix_web::Error>>>>;

/// A service under one of this crate's middlewares, `M`.
#[derive(Debug)]
pub struct MiddlewareService<M, S> {
    pub(super) middleware: M,
    pub(super) inner: Rc<S>,
}

/// Makes a middleware's settings a transform. `$call` is the body of an async function.
macro_rules! middleware {
    ($middleware:ty, |$settings:ident, $inner:ident, $request:ident| $call:block) => {
        const _: () = {
            use super::transform::{LocalFuture, MiddlewareService};
            use actix_web::{
                Error,
                body::MessageBody,
                dev::{Service, ServiceRequest, ServiceResponse, Transform},
            };

            impl<S, B> Transform<S, ServiceRequest> for $middleware
            where
                S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
                B: MessageBody + 'static,
            {
                type Response = ServiceResponse;
                type Error = Error;
                type Transform = MiddlewareService<Self, S>;
                type InitError = ();
                type Future = std::future::Ready<Result<Self::Transform, ()>>;

                fn new_transform(&self, inner: S) -> Self::Future {
                    std::future::ready(Ok(MiddlewareService {
                        middleware: self.clone(),
                        inner: inner.into(),
                    }))
                }
            }

            impl<S, B> Service<ServiceRequest> for MiddlewareService<$middleware, S>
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
pub(super) use middleware;
