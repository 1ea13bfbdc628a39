//! Loro sync on tokio, beside the core's `loro` module without its `Client` and `Server`.
//!
//! A server whose store is a list, and a client that adds to it:
//!
//! ```
//! use drywire_tokio::loro::*;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let (server, mut requests) = Server::new(ServerConfig::new());
//! let app = axum::Router::new()
//!     .route("/events", server.events_route(find_session_key))
//!     .route("/push", server.push_route(find_session_key));
//! let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
//! let url = format!("http://{}", listener.local_addr()?);
//! tokio::spawn(async { axum::serve(listener, app).await });
//! tokio::spawn(async move {
//!     let mut logs = std::collections::HashMap::<Room, Vec<_>>::new();
//!     while let Some(event) = requests.next().await {
//!         match event {
//!             ServerEvent::Join(join) => {
//!                 let log = logs.get(&join.room()).cloned().unwrap_or_default();
//!                 server.admit(join, Admission::new(Permission::Write, "").backfill(log));
//!             }
//!             ServerEvent::Update(batch) => {
//!                 logs.entry(batch.room()).or_default().extend_from_slice(batch.updates());
//!                 server.acknowledge(batch, AckStatus::OK);
//!             }
//!             _ => {}
//!         }
//!     }
//! });
//!
//! let mut client = Client::new(Endpoints::under(&url)?, ClientConfig::new());
//! client.join(Room::new(Crdt::YJS, "notes")?, "a token");
//! while let Some(event) = client.next().await {
//!     match event {
//!         ClientEvent::VersionWanted { room, .. } => client.provide_version(room, b""),
//!         ClientEvent::Joined { room, .. } => _ = client.send(room, "an edit")?,
//!         ClientEvent::Resolved { outcome: Outcome::Accepted, .. } => client.close(),
//!         _ => {}
//!     }
//! }
//! # Ok(()) }
//! ```

#[cfg(feature = "axum")]
mod server;
#[cfg(feature = "axum")]
mod session_key;

pub use drywire_driver::exports::loro::*;
#[cfg(feature = "http-client")]
pub use drywire_driver::loro::ClientHandle;
#[cfg(feature = "axum")]
pub use {
    server::{Server, ServerEvents},
    session_key::find_session_key,
};

/// Keeps rooms in sync with a server. [`ClientEvent`] says what its host must do.
#[cfg(feature = "http-client")]
pub type Client = drywire_driver::loro::Client<crate::Tokio>;
