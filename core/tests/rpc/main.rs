//! What the vectors cannot express about JSON-RPC: properties, borrowing and storage.

#![cfg(all(feature = "std", feature = "rpc", feature = "json"))]

mod correlator;
mod message;
