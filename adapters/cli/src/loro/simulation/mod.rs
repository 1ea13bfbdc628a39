//! Real documents, the real clients, server and store, and a bad network, on virtual time.
//!
//! `LORO_SEEDS=1000 cargo test -p drywire simulation` tries more seeds than the usual few.

mod editor;
mod network;

use std::time::Duration;

use drywire_core::loro::{ClientConfig, ServerConfig};
use editor::Ledger;
use fastrand::Rng;
use loro::LoroDoc;
use network::{Faults, Network};

const EDITORS: usize = 4;

/// Returns what went wrong on the way, so that a test can check that something did.
fn simulate(
    seed: u64,
    rounds: usize,
    blob_bytes: usize,
    fragment_bytes: usize,
) -> (Faults, Ledger) {
    let mut random = Rng::with_seed(seed);
    let queue_bytes = if seed % 4 == 1 { blob_bytes } else { 64 << 20 };
    let server = ServerConfig::new().fragment_bytes(fragment_bytes).max_queue_bytes(queue_bytes);
    let client = ClientConfig::new().fragment_bytes(fragment_bytes);
    let mut network = Network::new(random.fork(), server, client, fragment_bytes);
    (0..EDITORS).for_each(|_| network.add_editor());

    for round in 0..rounds {
        network.run_for(Duration::from_millis(random.u64(..1500)));
        let editor = random.usize(..EDITORS);
        match random.u8(..40) {
            _ if round % 20 == 10 => network.edit(editor, blob_bytes),
            0 => network.crash(editor),
            1..=3 => network.cut_stream(editor),
            _ => network.edit(editor, 0),
        }
    }
    network.is_faulty = false;
    network.run_for(Duration::from_secs(300));
    // On a calm network no later rejoin can hide an edit that a join has missed.
    network.add_editor();
    for _ in 0..15 {
        network.run_for(Duration::from_millis(60));
        network.edit(0, 0);
    }
    network.run_for(Duration::from_secs(60));
    network.add_editor();
    network.run_for(Duration::from_secs(60));

    let (faults, editors, ledger) = network.finish();
    let late = &editors[EDITORS + 1].doc;
    for editor in &editors {
        assert_eq!(editor.doc.oplog_vv(), late.oplog_vv(), "seed {seed}: versions differ");
        assert!(editor.doc.get_deep_value() == late.get_deep_value(), "seed {seed}: values differ");
        assert!(editor.unresolved.is_empty(), "seed {seed}: a batch never resolved");
    }
    editors
        .iter()
        .for_each(|editor| assert_nothing_acknowledged_is_lost(seed, &editor.doc, &ledger));
    (faults, ledger)
}

/// An acknowledged edit may depend on one that died with its author, and then only waits. With the
/// unacknowledged edits added, it must appear.
fn assert_nothing_acknowledged_is_lost(seed: u64, doc: &LoroDoc, ledger: &Ledger) {
    let held = doc.oplog_vv();
    let unacknowledged = ledger.edits.iter().filter(|edit| !ledger.is_acknowledged(edit));
    for edit in unacknowledged.filter(|edit| !held.includes_vv(&edit.end)) {
        doc.import(&edit.update).unwrap();
    }
    for edit in &ledger.edits {
        assert!(doc.oplog_vv().includes_vv(&edit.end), "seed {seed}: lost {:?}", edit.end);
    }
}

#[test]
fn editors_converge_and_nothing_acknowledged_is_lost() {
    let seeds = std::env::var("LORO_SEEDS").map_or(16, |count| count.parse().unwrap());
    let (mut all, mut acknowledged) = (Faults::default(), 0);
    for seed in 0..seeds {
        let (faults, ledger) = simulate(seed, 80, 3000, 256);
        all.extend(faults);
        acknowledged += ledger.acknowledged.len();
    }
    let kinds =
        ["crash", "cut", "lost push", "lost response", "repeated push", "silent cut", "stall"];
    assert_eq!(all.into_iter().collect::<Vec<_>>(), kinds);
    assert!(acknowledged > 35 * seeds as usize, "only {acknowledged} batches were acknowledged");
}

#[test]
fn updates_of_several_megabytes_converge() {
    let (faults, ledger) = simulate(2, 40, 3 << 20, usize::MAX);
    assert!(faults.contains("cut") && faults.contains("lost push"), "{faults:?}");
    assert!(ledger.largest_acknowledged >= 3 << 20);
}
