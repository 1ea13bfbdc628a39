//! SSMP on async-std and smol, beside all of the core's `ssmp` module.
//!
//! ```no_run
//! use drywire_async_std::ssmp::{Client, Id, Login};
//!
//! # async fn run() -> Result<(), Box<dyn std::error::Error>> {
//! let (client, mut events) = Client::connect("127.0.0.1:8787", Login::open(Id::new("ann")?)).await?;
//! client.subscribe_with_presence("news").await?;
//! while let Some(event) = events.next().await {
//!     println!("{:?}", event?);
//! }
//! # Ok(()) }
//! ```

pub use drywire_core::ssmp::*;
pub use drywire_driver::ssmp::{ClientError, Pending};

/// The sending half of a connection. Clones share it.
pub type Client = drywire_driver::ssmp::Client<crate::net::Reactor>;

/// The receiving half of a connection.
pub type Events = drywire_driver::ssmp::Events<crate::net::Reactor>;

/// A broker on sockets.
pub type Server = drywire_driver::ssmp::Server<crate::net::Reactor>;
