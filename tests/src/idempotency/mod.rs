mod evidence;
mod leases;
mod redirects;
mod requests;
mod retries;
mod server;
mod slow_store;
pub mod transactions;
