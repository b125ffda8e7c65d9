mod leases;
mod requests;
mod server;
