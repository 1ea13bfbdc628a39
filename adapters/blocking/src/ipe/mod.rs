//! IPE on plain threads, beside all of the core's `ipe` module.
//!
//! ```no_run
//! # let context = ();
//! let client = drywire_blocking::ipe::Client::connect("/run/ipe/eval.sock")?;
//! let decision = client.evaluate(&["shop.refund"], context)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod client;
mod server;

pub use client::{Client, Pending, Subscription};
pub use drywire_core::ipe::*;
pub use server::Server;
