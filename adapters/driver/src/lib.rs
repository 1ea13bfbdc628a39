//! The drivers that `drywire-tokio`, `drywire-async-std` and `drywire-blocking` share.
//!
//! Depend on one of those instead: each fixes the [`Runtime`] of the types here and re-exports them.
//! Only what they re-export is kept stable.
//! A driver moves bytes, reads the clock, sleeps and supplies a seed. It decides nothing.

mod chunks;
#[cfg(feature = "http-client")]
mod exchange;
#[doc(hidden)]
pub mod exports;
#[cfg(feature = "http-client")]
pub mod http_client;
#[cfg(feature = "ipe")]
pub mod ipe;
#[cfg(all(feature = "loro", feature = "http-client"))]
pub mod loro;
#[cfg(feature = "net")]
pub mod net;
#[cfg(feature = "tls")]
mod roots;
#[cfg(all(feature = "rpc", feature = "http-client"))]
pub mod rpc;
mod runtime;
#[cfg(feature = "sse")]
pub mod sse;
#[cfg(feature = "ssmp")]
pub mod ssmp;
#[doc(hidden)]
pub mod tap;
mod timer;

pub use chunks::Chunks;
#[cfg(feature = "http-client")]
pub use exchange::ExchangeDriver;
#[cfg(feature = "tls")]
pub use roots::{Roots, TlsError, crypto_provider};
pub use runtime::{Runtime, random_seed};
pub use timer::Timer;
