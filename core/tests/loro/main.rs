//! What the conformance vectors cannot say: properties, memory, secrets and the host's own API.

#![cfg(all(feature = "loro", feature = "alloc"))]

mod client;
mod reassembler;
mod server;
mod wire;

use drywire_core::loro::{Crdt, Room};
use proptest::test_runner::{Config, RngSeed};

fn room() -> Room {
    Room::new(Crdt::LORO, "r").unwrap()
}

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() }
}
