mod leases;
mod requests;
mod retries;
mod server;
mod transactions;
