//! IPE on async-std and smol, beside all of the core's `ipe` module.
//!
//! ```no_run
//! # async fn run(context: impl serde::Serialize) -> Result<(), Box<dyn std::error::Error>> {
//! let client = drywire_async_std::ipe::Client::connect("/run/ipe/eval.sock").await?;
//! let decision = client.evaluate(&["shop.refund"], context).await?;
//! # Ok(()) }
//! ```

pub use drywire_core::ipe::*;

/// A pool of connections. Clones share it.
pub type Client = drywire_driver::ipe::Client<crate::net::Reactor>;

/// A future for the result of a call that has been sent.
pub type Pending<T> = drywire_driver::ipe::Pending<T, crate::net::Reactor>;

/// The pushes of one subscription.
pub type Subscription = drywire_driver::ipe::Subscription<crate::net::Reactor>;

/// A service on sockets.
pub type Server = drywire_driver::ipe::Server<crate::net::Reactor>;
