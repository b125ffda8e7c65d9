//! What a contract says of its gRPC calls.

use tonic::Status;

use super::{Contract, Reporter, scope::Scope};
use crate::{
    envelope::grpc,
    error::{ApiError, Facts, Report},
};

/// The most that a name in the DNS has.
pub(crate) const MAX_DOMAIN_BYTES: usize = 253;

impl Contract {
    /// Sets the `domain` in the `ErrorInfo` of each gRPC status, such as `notes.example.com`. By default it is the name
    /// of the service that was called, such as `notes.v1.Notes`.
    ///
    /// # Panics
    ///
    /// If `domain` is over 253 bytes.
    #[must_use]
    #[track_caller]
    pub fn grpc_domain(self, domain: &str) -> Self {
        assert!(domain.len() <= MAX_DOMAIN_BYTES, "a domain has at most {MAX_DOMAIN_BYTES} bytes");
        self.with(|terms| terms.grpc_domain = Some(domain.to_owned()))
    }
}

impl Reporter {
    /// The gRPC status of `error`, with this request's id, contract and language. It also [reports](Self::report) the
    /// error.
    ///
    /// Use it in a task that you have spawned. In a method of a service, and in a stream that the method returns,
    /// `?` and `Status::from` do the same.
    pub fn status<E: ApiError + ?Sized>(&self, error: &E) -> Status {
        Facts::capture(error, |report| {
            let status = self.0.status(report);
            self.0.report(report);
            status
        })
    }
}

impl Scope {
    /// It notes in the report what the status lacks, so log that afterwards.
    pub(super) fn status(&self, report: &mut Report) -> Status {
        let contract = self.contract();
        let domain = contract.0.grpc_domain.as_deref().or(self.grpc_service()).unwrap_or_default();
        let envelope = contract.envelop(report, self.request_id(), Some(self));
        let grpc::Written { status, omissions, excess } =
            grpc::status(envelope, &contract.0.headers, domain);
        if let Some(cause) = excess {
            let (request_id, code) = (self.request_id().as_str(), report.code());
            tracing::warn!(target: "api_envelope", request_id, code, cause, "part of an error was left out");
        }
        report.omissions.extend(omissions);
        contract.warn_of_unlisted(report);
        status
    }
}
