//! Loro sync on async-std and smol, beside the core's `loro` module without its `Client` and `Server`.

pub use drywire_driver::exports::loro::*;
#[cfg(feature = "http-client")]
pub use drywire_driver::loro::ClientHandle;

/// Keeps rooms in sync with a server. [`ClientEvent`] says what its host must do.
#[cfg(feature = "http-client")]
pub type Client = drywire_driver::loro::Client<crate::AsyncStd>;
