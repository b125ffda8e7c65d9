//! Reads what a request holds, and says exactly what is wrong with it.

mod fault;
pub(crate) mod fields;
pub(crate) mod query;
mod value;

pub(crate) use self::fault::{Fault, clip};
