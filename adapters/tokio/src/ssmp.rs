//! SSMP on tokio, beside all of the core's `ssmp` module.
//!
//! ```
//! use drywire_tokio::net::Listener;
//! use drywire_tokio::ssmp::{BrokerConfig, Client, Event, Id, Login, Server};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let listener = Listener::bind("127.0.0.1:0")?;
//! let address = listener.address().unwrap().clone();
//! tokio::spawn(Server::new(BrokerConfig::new().open(true)).listen(listener).run());
//!
//! let (ann, mut events) = Client::connect(&address, Login::open(Id::new("ann")?)).await?;
//! let (bob, _) = Client::connect(&address, Login::open(Id::new("bob")?)).await?;
//! ann.subscribe("news").await?;
//! bob.mcast("news", "hello").await?;
//! while let Some(event) = events.next().await {
//!     if let Event::Mcast { from, payload, .. } = event?.as_event() {
//!         println!("{from}: {payload}");
//! #       break;
//!     }
//! }
//! # Ok(()) }
//! ```

pub use drywire_core::ssmp::*;
pub use drywire_driver::ssmp::{ClientError, Pending};

/// The sending half of a connection. Clones share it.
pub type Client = drywire_driver::ssmp::Client<crate::Tokio>;

/// The receiving half of a connection.
pub type Events = drywire_driver::ssmp::Events<crate::Tokio>;

/// A broker on sockets.
pub type Server = drywire_driver::ssmp::Server<crate::Tokio>;
