//! The layer on tower.

use std::{
    convert::Infallible,
    fmt,
    pin::Pin,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::{Request, Response};
use pin_project_lite::pin_project;
use tower_layer::Layer;
use tower_service::Service;

use super::{ContractLayer, exchange::Exchange, settle::ready_body_text};
use crate::{
    envelope::headers::REQUEST_ID,
    error::BuiltinError,
    middleware::{Body, BoxError},
};

impl<S> Layer<S> for ContractLayer {
    type Service = ContractService<S>;

    fn layer(&self, inner: S) -> ContractService<S> {
        ContractService { inner, layer: self.clone(), not_ready: None }
    }
}

/// A service under a [`ContractLayer`].
#[derive(Debug)]
pub struct ContractService<S> {
    inner: S,
    layer: ContractLayer,
    /// Why `poll_ready` failed. The next request is answered with it.
    not_ready: Option<BuiltinError>,
}

impl<S: Clone> Clone for ContractService<S> {
    fn clone(&self) -> Self {
        self.layer.layer(self.inner.clone())
    }
}

impl<S, In, Out> Service<Request<In>> for ContractService<S>
where
    S: Service<Request<In>, Response = Response<Out>, Error: Into<BoxError>>,
    In: http_body::Body + 'static,
    Out: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response<Body>;
    type Error = Infallible;
    type Future = ContractFuture<S::Future>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        self.not_ready = ready!(self.inner.poll_ready(cx)).err().map(service_error);
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, mut request: Request<In>) -> Self::Future {
        let exchange = Exchange::begin(
            &self.layer,
            request.extensions().get(),
            || Some(request.headers().get(REQUEST_ID)?.as_bytes()),
            || (request.method().clone(), request.uri().path().to_owned()),
        );
        request.extensions_mut().insert(exchange.scope.request_id().clone());
        request.extensions_mut().insert(exchange.scope.clone());

        let start = || {
            self.not_ready.take().map_or(Ok(()), Err)?;
            if let Some(meter) = &exchange.meter {
                meter.admit(request.body().size_hint().lower())?;
                meter.attach(request.body_mut());
                #[cfg(feature = "axum")]
                axum::extract::DefaultBodyLimit::max(meter.limit).apply(&mut request);
            }
            exchange.guard(|| self.inner.call(request))
        };
        match start() {
            Ok(handler) => ContractFuture { handler: Some(handler), refusal: None, exchange },
            Err(error) => ContractFuture { handler: None, refusal: Some(error), exchange },
        }
    }
}

pub(crate) fn service_error(error: impl Into<BoxError>) -> BuiltinError {
    match error.into().downcast::<BuiltinError>() {
        Ok(builtin) => *builtin,
        Err(other) => BuiltinError::internal(other),
    }
}

pin_project! {
    /// The response of a [`ContractService`].
    pub struct ContractFuture<F> {
        #[pin]
        handler: Option<F>,
        refusal: Option<BuiltinError>,
        exchange: Exchange,
    }
}

impl<F, Out, E> Future for ContractFuture<F>
where
    F: Future<Output = Result<Response<Out>, E>>,
    Out: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    E: Into<BoxError>,
{
    type Output = Result<Response<Body>, Infallible>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let outcome = match this.handler.as_pin_mut() {
            Some(handler) => ready!(this.exchange.poll(handler, cx)),
            None => Err(this.refusal.take().expect("a future is not polled after it is ready")),
        };
        Poll::Ready(Ok(match outcome.and_then(|result| result.map_err(service_error)) {
            Ok(response) => {
                let (mut head, body) = response.into_parts();
                let mut old = Some(body);
                let new = this
                    .exchange
                    .finish(&mut head, || old.take().map(ready_body_text).unwrap_or_default());
                Response::from_parts(
                    head,
                    new.map(Body::from).or(old.map(Body::new)).unwrap_or_default(),
                )
            }
            Err(error) => this.exchange.fail(&error).map(Body::from),
        }))
    }
}

impl<F> fmt::Debug for ContractFuture<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ContractFuture").finish_non_exhaustive()
    }
}
