//! What every adapter re-exports of the core.
//!
//! A private item here keeps a name out. Adapters use those names for types of their own, and a
//! feature that is turned on must not change what a name means.

#![allow(hidden_glob_reexports, dead_code)]

pub mod root {
    pub use drywire_core::*;
    mod loro {}
    mod rpc {}
    mod sse {}
}

#[cfg(feature = "sse")]
pub mod sse {
    pub use drywire_core::sse::*;
    enum Channel {}
}

#[cfg(feature = "rpc")]
pub mod rpc {
    pub use drywire_core::rpc::*;
    enum Client {}
}

#[cfg(feature = "loro")]
pub mod loro {
    pub use drywire_core::loro::*;
    enum Client {}
    enum Server {}
}
