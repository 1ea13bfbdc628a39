//! What the vectors cannot express about SSMP: properties, storage, the host's side, and scale.

#![cfg(all(feature = "std", feature = "ssmp"))]

mod broker;
mod client_script;
mod codec;
mod memory;
mod model;
mod properties;
mod sessions;
mod simulation;
