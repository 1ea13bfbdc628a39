//! What the vectors cannot express about SSE and SMCP: properties, borrowing, storage and scale.

#![cfg(all(feature = "std", feature = "smcp"))]

mod channel;
mod client;
mod memory;
mod parser;
mod properties;
mod reference;
