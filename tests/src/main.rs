//! Uses api-envelope from outside, as one test binary. Run it with `tests/run`.

mod consumers;
mod derive;
mod errors;
mod frameworks;
mod fresh_crate;
mod grpc;
mod idempotency;
mod inputs;
mod lists;
mod lock_file;
mod overlap;
mod pages;
mod rate_limit;
mod recipes;
mod redis_faults;
mod responses;
mod servers;
mod stack;
mod styles;
mod support;
mod templates;
mod values;
