//! Idempotency keys as actix-web middleware.

use std::{
    pin::Pin,
    rc::Rc,
    task::{Context, Poll},
};

use actix_web::{
    Error, HttpResponse,
    body::{BodySize, BoxBody, MessageBody},
    dev::{Payload, Service, ServiceRequest, ServiceResponse},
    error::PayloadError,
};
use bytes::Bytes;
use futures_core::Stream;
use http::{Response, request};
use tracing::Instrument;

use super::{
    body::Resumed,
    convert::{self, WayBack},
    extract::{declared_length, payload_error},
    middleware,
};
use crate::{
    error::BuiltinError,
    middleware::idempotency::{
        Idempotency,
        driver::{Exchange, Reply, ResponseBody, Task, drive},
        screen::Claimed,
    },
};

middleware!(Idempotency, |idempotency, inner, request| {
    let spawn = |task: Task<OnActix<S>>| {
        // An error of actix-web is a response too, so it is stored like one.
        #[allow(clippy::result_large_err, reason = "it is never an error")]
        let recover = |output| Ok(reply(convert::settle(output)));
        actix_web::rt::spawn(task.run(recover).in_current_span())
    };
    drive(&idempotency, OnActix { inner, request }, spawn).await
});

struct OnActix<S> {
    inner: Rc<S>,
    request: ServiceRequest,
}

impl<S, B> Exchange for OnActix<S>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error>,
    B: MessageBody + 'static,
{
    type Output = Result<ServiceResponse, Error>;
    type Body = BoxBody;
    type Rest = Rest;

    fn with_head<T>(
        &mut self,
        look: impl FnOnce(&request::Parts, &mut Claimed) -> Result<T, BuiltinError>,
    ) -> Result<T, BuiltinError> {
        let request = self.request.request();
        look(&convert::request_head(request)?, &mut convert::extension(request, Claimed::default))
    }

    fn declared_length(&self) -> u64 {
        declared_length(self.request.request())
    }

    fn poll_chunk(
        &mut self,
        cx: &mut Context<'_>,
        limit: usize,
    ) -> Poll<Option<Result<Bytes, BuiltinError>>> {
        let payload = Pin::new(self.request.parts_mut().1);
        payload.poll_next(cx).map_err(|error| payload_error(error, limit))
    }

    fn answer(self, response: Response<Bytes>) -> Self::Output {
        Ok(self.request.into_response(convert::response(response)))
    }

    /// Middleware further out finds the error in the response.
    fn refuse(self, error: BuiltinError) -> Self::Output {
        Ok(self.request.error_response(error))
    }

    async fn call(mut self, body: Option<Bytes>) -> Self::Output {
        if body.is_some() {
            self.request.set_payload(Payload::Stream { payload: Box::pin(Whole(body)) });
        }
        Ok(self.inner.call(self.request).await?.map_into_boxed_body())
    }

    fn split(output: Self::Output) -> Result<Reply<Self>, Self::Output> {
        Ok(reply(convert::settle(Ok(output.map_err(Err)?))))
    }

    fn join(Reply { head, body, rest: (mut response, way_back) }: Reply<Self>) -> Self::Output {
        convert::set_head(&mut response, head);
        way_back.join(response.set_body(body))
    }

    fn without_request(response: Response<Bytes>, cause: &str) -> Reply<Self> {
        let way_back = WayBack::lost(BuiltinError::internal(cause));
        reply((convert::response(response), way_back))
    }
}

/// The response keeps its extensions and its error.
type Rest = (HttpResponse<()>, WayBack);

fn reply<X: Exchange<Body = BoxBody, Rest = Rest>>(
    (response, way_back): (HttpResponse, WayBack),
) -> Reply<X> {
    let head = convert::head(&response);
    let (response, body) = response.into_parts();
    Reply { head, body, rest: (response, way_back) }
}

impl ResponseBody for BoxBody {
    type Other = Box<dyn std::error::Error>;

    fn whole(bytes: Bytes) -> Self {
        Self::new(bytes)
    }

    fn poll_data(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<Bytes, Self::Other>>> {
        self.as_pin_mut().poll_next(cx)
    }

    fn put_back(self, data: Bytes, error: Option<Self::Other>, length: Option<u64>) -> Self {
        let first = (!data.is_empty()).then_some(Ok(data));
        Self::new(Resumed {
            size: length.map_or(BodySize::Stream, BodySize::Sized),
            unread: first.into_iter().chain(error.map(Err)).collect(),
            body: self,
        })
    }
}

/// A request's body that has been read already. actix-web 4.9 cannot make a payload of `Bytes`.
struct Whole(Option<Bytes>);

impl Stream for Whole {
    type Item = Result<Bytes, PayloadError>;

    fn poll_next(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        Poll::Ready(self.0.take().map(Ok))
    }
}
