//! Decides, from its head, what is to be done around a request.

use std::{sync::Arc, time::Duration};

use http::request;

use super::{
    Idempotency, key,
    keyed_request::Keyed,
    session::{Open, Session, Terms},
};
use crate::{
    contract::scope::Scope,
    error::{Builtin, BuiltinError},
    input::idempotency_key::{self, HEADER as KEY},
};

/// A short lease does not cut a slow commit off.
const LEAST_TO_COMMIT: Duration = Duration::from_secs(30);

/// A request extension: the outer layers that hold this request's key or its transaction. An inner one on
/// the same store has nothing to add.
#[derive(Clone, Default)]
pub(crate) struct Claimed {
    holders: Vec<Idempotency>,
    /// The innermost is last.
    pub(crate) sessions: Vec<(Idempotency, Arc<dyn Session>)>,
}

pub(super) enum Screened {
    /// It runs, in this session if there is one.
    Unkeyed(Option<Open>),
    Keyed(Box<Keyed>),
}

impl Idempotency {
    pub(crate) fn is_required(&self) -> bool {
        self.0.is_required
    }

    /// Whose key it is.
    pub(crate) fn caller(&self, request: &request::Parts) -> Result<String, BuiltinError> {
        let nobody = || {
            BuiltinError::new(Builtin::Unauthenticated)
                .because("An idempotency key needs credentials.")
        };
        (self.0.caller)(request).ok_or_else(nobody)
    }

    /// Adds this layer to `claimed`, which then goes into the request.
    pub(super) fn screen(
        &self,
        request: &request::Parts,
        claimed: &mut Claimed,
    ) -> Result<Screened, BuiltinError> {
        let is_write = idempotency_key::applies_to(&request.method);
        let is_same = |outer: &Self| Arc::ptr_eq(&outer.0.store, &self.0.store);
        let opener = self.0.sessions.as_ref();
        let opener = opener.filter(|_| !claimed.sessions.iter().any(|(outer, _)| is_same(outer)));
        let session = opener.map(|open| Open {
            session: open(Terms {
                is_write,
                timeout: self.0.timeout,
                patience: self.0.patience().max(LEAST_TO_COMMIT),
            }),
            idempotency: self.clone(),
            scope: Scope::of(&request.extensions)
                .cloned()
                .or_else(Scope::current)
                .unwrap_or_default(),
        });
        claimed.sessions.extend(session.as_ref().map(|open| (self.clone(), open.session.clone())));
        if !is_write || claimed.holders.iter().any(is_same) {
            return Ok(Screened::Unkeyed(session));
        }
        let Some(key) = key::read(&request.headers)? else {
            if self.is_required() {
                return Err(BuiltinError::new(Builtin::MissingField)
                    .because(format!("The header `{KEY}` is required."))
                    .with_param(KEY));
            }
            return Ok(Screened::Unkeyed(session));
        };
        self.check_key(KEY, &key)?;
        // Its outcome is in its trailers, which a record does not hold. A failure would be stored as a success.
        #[cfg(feature = "tonic")]
        if crate::middleware::layer::grpc::service(&request.headers, "").is_some() {
            let error = BuiltinError::new(Builtin::InvalidInput).with_param(KEY);
            return Err(error.because("A gRPC call cannot have an idempotency key."));
        }
        let keyed = Keyed::new(self, request, key, claimed.holders.len(), session)?;
        claimed.holders.push(self.clone());
        Ok(Screened::Keyed(Box::new(keyed)))
    }
}
