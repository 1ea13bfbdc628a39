//! IPE on tokio, beside all of the core's `ipe` module.
//!
//! ```
//! use drywire_tokio::ipe::{Client, Decision, Server, ServiceConfig, ServiceEvent};
//! use drywire_tokio::net::Listener;
//! use serde_json::json;
//!
//! #[derive(serde::Deserialize)]
//! struct Context {
//!     action: String,
//! }
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let server = Server::new(ServiceConfig::new().no_auth(true), |event| {
//!     if let ServiceEvent::Evaluate(request, reply) = event {
//!         let context = request.context().deserialize::<Context>();
//!         reply.send(Ok(Decision::new(context.is_ok_and(|it| it.action == "read"))));
//!     }
//! });
//! let listener = Listener::bind("127.0.0.1:0")?;
//! let address = listener.address().unwrap().clone();
//! tokio::spawn(server.with_policy("docs", "v1", "anyone may read")?.listen(listener).run());
//!
//! let client = Client::connect(address).await?;
//! let decision = client.evaluate(&["docs"], json!({ "action": "read" })).await?;
//! assert!(decision.is_allowed());
//! # Ok(()) }
//! ```

pub use drywire_core::ipe::*;

/// A pool of connections. Clones share it.
pub type Client = drywire_driver::ipe::Client<crate::Tokio>;

/// A future for the result of a call that has been sent.
pub type Pending<T> = drywire_driver::ipe::Pending<T, crate::Tokio>;

/// The pushes of one subscription.
pub type Subscription = drywire_driver::ipe::Subscription<crate::Tokio>;

/// A service on sockets.
pub type Server = drywire_driver::ipe::Server<crate::Tokio>;
