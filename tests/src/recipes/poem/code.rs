use api_envelope::{ApiError, Body, ContractLayer, Reporter, RequestId, http};
use futures_util::TryStreamExt;
use http_body_util::{BodyExt, combinators::BoxBody};
use poem::{Endpoint, EndpointExt, IntoResponse, Request, Response};
use tower::{Layer, ServiceExt, service_fn};

/// The error type of every handler. Its text is fixed, because poem sends that if a route is not under the contract.
#[derive(Debug, thiserror::Error)]
#[error("The request failed.")]
pub struct Failure(Box<dyn ApiError + Send + Sync>);

impl<E: ApiError + Send + Sync + 'static> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(Box::new(error))
    }
}

impl poem::error::ResponseError for Failure {
    fn status(&self) -> http::StatusCode {
        self.0.status()
    }
}

/// Runs an endpoint under a contract's layer.
pub fn under(layer: ContractLayer, endpoint: impl Endpoint + 'static) -> impl Endpoint {
    endpoint.around(move |endpoint, mut request| {
        // The layer gets the body and a copy of the head. The request itself stays poem's.
        let mut lent = http::Request::new(Body::new(BoxBody::from(request.take_body())));
        (*lent.method_mut(), *lent.uri_mut()) = (request.method().clone(), request.uri().clone());
        *lent.headers_mut() = request.headers().clone();
        let mut call = Some((endpoint, request));
        let service = layer.layer(service_fn(move |lent| {
            let (endpoint, request) = call.take().expect("the service is called once");
            async move { Ok::<_, std::convert::Infallible>(answer(&*endpoint, request, lent).await) }
        }));
        async move {
            let (head, body) = service.oneshot(lent).await?.into_parts();
            let mut response = Response::builder().status(head.status).body(for_poem(body));
            (*response.headers_mut(), *response.extensions_mut()) = (head.headers, head.extensions);
            Ok(response)
        }
    })
}

fn for_poem(body: Body) -> poem::Body {
    poem::Body::from_bytes_stream(body.into_data_stream().map_err(std::io::Error::other))
}

async fn answer(endpoint: &impl Endpoint, mut request: Request, lent: http::Request<Body>) -> http::Response<Body> {
    let (head, body) = lent.into_parts();
    request.set_body(for_poem(body));
    // A handler can then take `Data<&RequestId>` or `Data<&Reporter>`.
    request.extensions_mut().extend(head.extensions.clone());
    let response = match endpoint.call(request).await {
        Ok(output) => output.into_response(),
        Err(error) => match error.downcast_ref::<Failure>() {
            Some(Failure(error)) => {
                let id: RequestId = head.extensions.get().cloned().unwrap_or_default();
                return Reporter::current().contract().response(error, &id).map(Body::from);
            }
            None => error.into_response(),
        },
    };
    http::Response::from(response).map(Body::new)
}
