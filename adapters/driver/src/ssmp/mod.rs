//! The SSMP client and server, on the generic drivers.

mod client;
mod error;
mod inbox;
mod server;

pub use client::{Client, Events, Pending};
pub use error::ClientError;
pub use server::Server;
