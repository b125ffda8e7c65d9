mod leases;
mod requests;
mod retries;
mod server;
pub mod transactions;
