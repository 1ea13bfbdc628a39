//! The IPE client and server, on the generic drivers.

mod client;
mod inbox;
mod pending;
mod server;
mod subscription;

pub use client::Client;
pub use pending::Pending;
pub use server::Server;
pub use subscription::Subscription;

type Connection<R> = crate::net::SharedStream<drywire_core::ipe::ClientSession, inbox::Inbox, R>;
