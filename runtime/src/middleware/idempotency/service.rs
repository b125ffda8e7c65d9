//! The middleware on tower.

use std::{
    marker::PhantomData,
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::{Request, Response, request};
use http_body::{Body as _, Frame, SizeHint};
use tower_layer::Layer;
use tower_service::Service;
use tracing::Instrument;

use super::{
    Idempotency,
    driver::{Exchange, Reply, ResponseBody, Task, drive},
    screen::Claimed,
};
use crate::{
    error::BuiltinError,
    middleware::{
        Body, BoxError, MiddlewareService,
        layer::{limit::unreadable, old_body::Ready},
        service::ResponseFuture,
    },
};

impl<S> Layer<S> for Idempotency {
    type Service = MiddlewareService<Self, S>;

    fn layer(&self, inner: S) -> Self::Service {
        MiddlewareService { middleware: self.clone(), inner }
    }
}

impl<S, In, Out> Service<Request<In>> for MiddlewareService<Idempotency, S>
where
    S: Service<Request<In>, Response = Response<Out>, Error: Send, Future: Send>
        + Clone
        + Send
        + 'static,
    In: http_body::Body<Data = Bytes, Error: Into<BoxError>> + From<Bytes> + Send + 'static,
    Out: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response<Body>;
    type Error = S::Error;
    type Future = ResponseFuture<S::Error>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        let (Self { middleware, inner }, (head, body)) = (self.take(), request.into_parts());
        let exchange =
            OnTower { inner, head, body: Some(body), reading: Body::default(), out: PhantomData };
        let spawn = |task: Task<OnTower<S, In, Out>>| {
            tokio::spawn(task.run(OnTower::<S, In, Out>::split).in_current_span())
        };
        Box::pin(async move { drive(&middleware, exchange, spawn).await })
    }
}

struct OnTower<S, In, Out> {
    inner: S,
    head: request::Parts,
    /// It moves to `reading` if it is read.
    body: Option<In>,
    reading: Body,
    out: PhantomData<Out>,
}

impl<S, In, Out> Exchange for OnTower<S, In, Out>
where
    S: Service<Request<In>, Response = Response<Out>>,
    In: http_body::Body<Data = Bytes, Error: Into<BoxError>> + From<Bytes> + Send + 'static,
    Out: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Output = Result<Response<Body>, S::Error>;
    type Body = Body;
    type Rest = ();

    fn with_head<T>(
        &mut self,
        look: impl FnOnce(&request::Parts, &mut Claimed) -> Result<T, BuiltinError>,
    ) -> Result<T, BuiltinError> {
        let mut claimed: Claimed = self.head.extensions.remove().unwrap_or_default();
        let seen = look(&self.head, &mut claimed);
        self.head.extensions.insert(claimed);
        seen
    }

    fn declared_length(&self) -> u64 {
        self.body.as_ref().map_or(0, |body| body.size_hint().lower())
    }

    fn poll_chunk(
        &mut self,
        cx: &mut Context<'_>,
        _: usize,
    ) -> Poll<Option<Result<Bytes, BuiltinError>>> {
        if let Some(body) = self.body.take() {
            self.reading = Body::new(body);
        }
        let frame = Pin::new(&mut self.reading).poll_frame(cx).map_err(unreadable);
        frame.map_ok(|frame| frame.into_data().unwrap_or_default())
    }

    fn answer(self, response: Response<Bytes>) -> Self::Output {
        Ok(response.map(Body::from))
    }

    async fn call(self, body: Option<Bytes>) -> Self::Output {
        let Self { mut inner, head, body: unread, reading, .. } = self;
        drop(reading);
        let body = unread.unwrap_or_else(|| body.unwrap_or_default().into());
        Ok(inner.call(Request::from_parts(head, body)).await?.map(Body::new))
    }

    fn split(output: Self::Output) -> Result<Reply<Self>, Self::Output> {
        let (head, body) = output.map_err(Err)?.into_parts();
        Ok(Reply { head, body, rest: () })
    }

    fn join(reply: Reply<Self>) -> Self::Output {
        Ok(Response::from_parts(reply.head, reply.body))
    }

    fn without_request(response: Response<Bytes>, _: &str) -> Reply<Self> {
        let (head, body) = response.into_parts();
        Reply { head, body: body.into(), rest: () }
    }
}

impl ResponseBody for Body {
    type Other = Result<Frame<Bytes>, BoxError>;

    fn whole(bytes: Bytes) -> Self {
        bytes.into()
    }

    fn poll_data(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<Bytes, Self::Other>>> {
        let data = |frame: Self::Other| frame.map_err(Err)?.into_data().map_err(Ok);
        Pin::new(self).poll_frame(cx).map(|frame| frame.map(data))
    }

    fn put_back(self, data: Bytes, other: Option<Self::Other>, _: Option<u64>) -> Self {
        let first = (!data.is_empty()).then(|| Ok(Frame::data(data)));
        let unread = Ready { parts: first.into_iter().chain(other).collect(), is_all: false };
        self.resumed(unread, SizeHint::new())
    }
}
