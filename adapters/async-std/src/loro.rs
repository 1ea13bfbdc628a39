//! Loro sync on async-std and smol, beside all of the core's `loro` module.

pub use drywire_driver::exports::loro::*;
#[cfg(feature = "http-client")]
pub use drywire_driver::loro::ClientHandle;

/// Keeps rooms in sync with a server. [`ClientEvent`] says what its host must do.
#[cfg(feature = "http-client")]
pub type Client = drywire_driver::loro::Client<crate::AsyncStd>;
