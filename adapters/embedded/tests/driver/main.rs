//! The driver, on a scripted stream and virtual time.

mod peer;
mod sse;
mod ssmp_client;
mod ssmp_server;
