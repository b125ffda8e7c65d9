//! A service that fails in the way that it is asked to.

use std::time::Duration;

use api_envelope::{ApiError, Builtin, BuiltinError, ContractLayer, Errors, Reporter};
use futures_util::{StreamExt, stream, stream::BoxStream};
use tonic::{Request, Response, Status, transport::Server};

use super::{
    listen,
    pb::{self, faults_server::FaultsServer},
};

#[derive(Debug, thiserror::Error, ApiError)]
pub enum Fault {
    #[error("Slow down.")]
    #[api_error(status = 429, hint = "Buy a larger plan.")]
    TooFast(#[api_error(retry_after)] Duration, #[api_error(header = "x-plan")] String),
    #[error("Taken.")]
    #[api_error(status = 409, grpc = already_exists, param = "title")]
    Taken,
    #[error("{0}")]
    #[api_error(status = 400)]
    Quoted(String, #[api_error(detail = "text")] String, #[api_error(detail = "sizes")] [u8; 2]),
    #[error("the disk at {0} is full")]
    #[api_error(internal)]
    Disk(String),
}

async fn status(pb::Fault { kind, text }: pb::Fault, reporter: Reporter) -> Status {
    let field = |at| {
        let error = BuiltinError::new(Builtin::ValidationFailed);
        error.with_param(format!("lines[{at}]")).with_message("Too short.")
    };
    match kind.as_str() {
        "too fast" => Fault::TooFast(Duration::from_millis(1500), text).into(),
        "taken" => Fault::Taken.into(),
        "quoted" => Fault::Quoted(text.clone(), text, [1, 2]).into(),
        "long" => Fault::Quoted(text.repeat(20_000), text.repeat(20_000), [1, 2]).into(),
        "fields" => Errors::check((0..text.parse().unwrap()).map(field)).unwrap_err().into(),
        "disk" => Fault::Disk(text).into(),
        "spawned" => {
            tokio::spawn(async move { reporter.status(&Fault::Disk(text)) }).await.unwrap()
        }
        "foreign" => Status::with_details(tonic::Code::DataLoss, text, "".into()),
        "slow" => std::future::pending().await,
        _ => panic!("{text}"),
    }
}

pub struct Faults;

#[tonic::async_trait]
impl pb::faults_server::Faults for Faults {
    async fn fail(&self, request: Request<pb::Fault>) -> Result<Response<pb::Note>, Status> {
        Err(status(request.into_inner(), Reporter::current()).await)
    }

    type EchoStream = Self::WatchStream;

    async fn echo(
        &self,
        request: Request<tonic::Streaming<pb::Fault>>,
    ) -> Result<Response<Self::EchoStream>, Status> {
        let notes = request.into_inner().scan(false, |forwards, read| {
            *forwards |= read.as_ref().is_ok_and(|fault| fault.kind == "forward");
            let note = read.map(|_| pb::Note::default());
            std::future::ready((note.is_ok() || *forwards).then_some(note))
        });
        Ok(Response::new(notes.boxed()))
    }

    type WatchStream = BoxStream<'static, Result<pb::Note, Status>>;

    async fn watch(
        &self,
        request: Request<pb::Fault>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        let (fault, reporter) = (request.into_inner(), Reporter::current());
        let notes = stream::iter([1, 2]).map(|id| Ok(pb::Note { id, title: String::new() }));
        let count = usize::from(fault.kind != "none");
        let end = stream::once(async move {
            // The notes are sent while it waits.
            tokio::task::yield_now().await;
            Err(status(fault, reporter).await)
        });
        Ok(Response::new(notes.chain(end.take(count)).boxed()))
    }
}

/// Gives the address.
pub fn serve(layer: ContractLayer) -> String {
    let (incoming, address) = listen();
    let server = Server::builder().layer(layer).add_service(FaultsServer::new(Faults));
    tokio::spawn(server.serve_with_incoming(incoming));
    address
}
