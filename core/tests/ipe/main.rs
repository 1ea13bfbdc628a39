//! What the vectors cannot express about IPE: the typed calls, the host's side, and memory.

#![cfg(all(feature = "std", feature = "ipe"))]

mod host;
mod memory;
mod pair;
mod typed;
