//! The layer on tower.

use std::{
    convert::Infallible,
    fmt,
    pin::Pin,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::{HeaderValue, Request, Response, header::ACCEPT_LANGUAGE};
use pin_project_lite::pin_project;
use tower_layer::Layer;
use tower_service::Service;

use super::{ContractLayer, round_trip::RoundTrip};
use crate::{
    contract::{Reporter, order::Misorder, scope::Scope},
    envelope::headers::insert_id,
    error::{Builtin, BuiltinError, Origin, Route},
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
        let round_trip = RoundTrip::begin(
            &self.layer,
            Scope::of(request.extensions()),
            Origin { method: Some(request.method().clone()), route: route(&request) },
            request.uri().path(),
            |name| Some(request.headers().get(name)?.as_bytes()),
            || request.headers().get_all(ACCEPT_LANGUAGE).iter().map(HeaderValue::as_bytes),
        );
        #[cfg(feature = "tonic")]
        super::grpc::note_call(&round_trip.scope, &request);
        round_trip.scope.warned().once(Misorder::BodyLimitOutside, || {
            round_trip.scope.is_outermost() && std::any::type_name::<In>().contains("::Limited<")
        });
        if let Some(id) = round_trip.missing_id() {
            insert_id(round_trip.scope.headers().request_id.as_ref(), id, request.headers_mut());
        }
        request.extensions_mut().insert(round_trip.scope.request_id().clone());
        request.extensions_mut().insert(Reporter(round_trip.scope.clone()));

        let start = || {
            self.not_ready.take().map_or(Ok(()), Err)?;
            if let Some(meter) = &round_trip.meter {
                meter.admit(request.body().size_hint().lower())?;
                meter.attach(request.body_mut());
            }
            // `DefaultBodyLimit::apply` would be shorter, but a project on axum 0.8.4 can lack it.
            #[cfg(feature = "axum")]
            if let Some(meter) = &round_trip.meter {
                let limit = axum::extract::DefaultBodyLimit::max(meter.limit);
                return round_trip.guard(|| limit.layer(&mut self.inner).call(request));
            }
            round_trip.guard(|| self.inner.call(request))
        };
        match start() {
            Ok(handler) => ContractFuture { handler: Some(handler), refusal: None, round_trip },
            Err(error) => ContractFuture { handler: None, refusal: Some(error), round_trip },
        }
    }
}

fn route<B>(request: &Request<B>) -> Route {
    #[cfg(feature = "axum")]
    if let Some(matched) = request.extensions().get::<axum::extract::MatchedPath>() {
        return Route::Axum(matched.clone());
    }
    request.uri().path_and_query().map_or(Route::Unknown, |target| Route::Target(target.clone()))
}

/// The response when the service inside has failed.
fn answer_failure(round_trip: &RoundTrip, error: BoxError) -> Response<Body> {
    #[cfg(feature = "tonic")]
    let error = match super::grpc::recover(&round_trip.scope, error) {
        Ok(response) => {
            let (mut head, mut old) = response.into_parts();
            let new = round_trip.finish(&mut head, &mut old);
            return Response::from_parts(head, new.map_or(old, Body::from));
        }
        Err(error) => error,
    };
    round_trip.fail(&service_error(error)).map(Body::from)
}

/// tower's errors are known by their text, which spares every build that crate.
fn service_error(error: impl Into<BoxError>) -> BuiltinError {
    let error = match error.into().downcast::<BuiltinError>() {
        Ok(builtin) => return *builtin,
        Err(other) => other,
    };
    let cause = crate::error::source_chain(&*error);
    let kind = match cause.rsplit(": ").next() {
        Some("request timed out" | "deadline has elapsed") => Builtin::Timeout,
        Some("service overloaded") => Builtin::Unavailable,
        _ => Builtin::Internal,
    };
    BuiltinError::new(kind).with_source(error)
}

pin_project! {
    /// The response of a [`ContractService`].
    pub struct ContractFuture<F> {
        #[pin]
        handler: Option<F>,
        refusal: Option<BuiltinError>,
        round_trip: RoundTrip,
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
            Some(handler) => ready!(this.round_trip.poll(handler, cx)),
            None => Err(this.refusal.take().expect("a future is not polled after it is ready")),
        };
        Poll::Ready(Ok(match outcome {
            Ok(Ok(response)) => {
                let (mut head, body) = response.into_parts();
                let mut old = Body::new(body);
                let new = this.round_trip.finish(&mut head, &mut old);
                #[cfg(feature = "tonic")]
                let old = this.round_trip.keep_in_scope(old);
                Response::from_parts(head, new.map_or(old, Body::from))
            }
            Ok(Err(error)) => answer_failure(this.round_trip, error.into()),
            Err(error) => this.round_trip.fail(&error).map(Body::from),
        }))
    }
}

impl<F> fmt::Debug for ContractFuture<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ContractFuture").finish_non_exhaustive()
    }
}
