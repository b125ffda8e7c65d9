use api_envelope::{ApiError, Body, ContractLayer, Reporter, RequestId, http};
use futures_util::TryStreamExt;
use http_body_util::BodyExt;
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
    endpoint.around(move |endpoint, request| {
        // The layer gets a copy of the head. The request itself stays poem's.
        let mut head = http::Request::new(Body::default());
        (*head.method_mut(), *head.uri_mut()) = (request.method().clone(), request.uri().clone());
        *head.headers_mut() = request.headers().clone();
        let mut call = Some((endpoint, request));
        let service = layer.layer(service_fn(move |head| {
            let (endpoint, request) = call.take().expect("the service is called once");
            async move { Ok::<_, std::convert::Infallible>(answer(&*endpoint, request, head).await) }
        }));
        async move {
            let (head, body) = service.oneshot(head).await?.into_parts();
            let body = poem::Body::from_bytes_stream(body.into_data_stream().map_err(std::io::Error::other));
            let mut response = Response::builder().status(head.status).body(body);
            (*response.headers_mut(), *response.extensions_mut()) = (head.headers, head.extensions);
            Ok(response)
        }
    })
}

async fn answer(endpoint: &impl Endpoint, mut request: Request, head: http::Request<Body>) -> http::Response<Body> {
    // A handler can then take `Data<&RequestId>` or `Data<&Reporter>`.
    request.extensions_mut().extend(head.extensions().clone());
    let response = match endpoint.call(request).await {
        Ok(output) => output.into_response(),
        Err(error) => match error.downcast_ref::<Failure>() {
            Some(Failure(error)) => {
                let id: RequestId = head.extensions().get().cloned().unwrap_or_default();
                return Reporter::current().contract().response(error, &id).map(Body::from);
            }
            None => error.into_response(),
        },
    };
    http::Response::from(response).map(Body::new)
}
