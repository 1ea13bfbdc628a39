use drywire_core::loro::JoinErrorCode;
use drywire_core::loro::elo::Container;
use loro::{ExportMode, LoroDoc};

use super::*;

fn room(crdt: Crdt) -> Room {
    Room::new(crdt, "r").unwrap()
}

fn roomy() -> Store {
    Store::new(usize::MAX, usize::MAX)
}

fn type_into(doc: &LoroDoc, words: &str) -> Bytes {
    let (before, text) = (doc.oplog_vv(), doc.get_text("text"));
    text.insert(text.len_unicode(), words).unwrap();
    doc.export(ExportMode::updates(&before)).unwrap().into()
}

fn catch_up(store: &mut Store, doc: &LoroDoc) -> String {
    let (_, updates) = store.join(room(Crdt::LORO), &doc.oplog_vv().encode()).unwrap();
    updates.iter().for_each(|update| _ = doc.import(update).unwrap());
    doc.get_text("text").to_string()
}

#[test]
fn a_joiner_gets_only_what_it_lacks() {
    let (mut store, doc, lor) = (roomy(), LoroDoc::new(), room(Crdt::LORO));
    type_into(&doc, &"long ".repeat(1000));
    let earlier = doc.oplog_vv();
    type_into(&doc, "short");
    let all = doc.export(ExportMode::all_updates()).unwrap();
    assert_eq!(store.accept(lor, &[all.into()]), AckStatus::OK);

    let (version, updates) = store.join(lor, &earlier.encode()).unwrap();
    assert_eq!(VersionVector::decode(&version).unwrap(), doc.oplog_vv());
    assert!(matches!(&updates[..], [update] if update.len() < 200));
    assert!(store.join(lor, &version).unwrap().1.is_empty());
    assert!(store.join(lor, b"").unwrap().1[0].len() > 5000);
}

#[test]
fn a_version_that_does_not_decode_is_refused_with_ours() {
    let (mut store, doc, lor) = (roomy(), LoroDoc::new(), room(Crdt::LORO));
    store.accept(lor, &[type_into(&doc, "a")]);
    for version in [&b"\xff"[..], b"\x01\x07\x01"] {
        let refusal = store.join(lor, version).unwrap_err();
        assert_eq!(refusal.code(), JoinErrorCode::VERSION_UNKNOWN);
        assert_eq!(refusal.receiver_version(), Some(&doc.oplog_vv().encode()[..]));
    }
}

#[test]
fn an_update_that_waits_for_another_is_kept_once_and_backfilled() {
    let (mut store, doc, lor) = (roomy(), LoroDoc::new(), room(Crdt::LORO));
    let (first, second) = (type_into(&doc, "a"), [type_into(&doc, "b")]);
    assert_eq!([store.accept(lor, &second), store.accept(lor, &second)], [AckStatus::OK; 2]);
    assert_eq!(store.join(lor, b"").unwrap().1, second);

    let joiner = LoroDoc::new();
    joiner.import(&first).unwrap();
    assert_eq!(catch_up(&mut store, &joiner), "ab");
}

#[test]
fn a_batch_with_one_bad_update_leaves_no_trace() {
    let (mut store, doc, lor) = (roomy(), LoroDoc::new(), room(Crdt::LORO));
    doc.set_peer_id(1).unwrap();
    store.accept(lor, &[type_into(&doc, "kept")]);
    let good = type_into(&doc, " lost");
    let shallow = doc.export(ExportMode::shallow_snapshot(&doc.oplog_frontiers())).unwrap();
    let mut corrupt = good.to_vec();
    *corrupt.last_mut().unwrap() ^= 1;
    // It passes inspection, and fails only on import: the same ids with other content.
    let impostor = LoroDoc::new();
    impostor.set_peer_id(1).unwrap();
    let clash = type_into(&impostor, "another history");

    for bad in [shallow.into(), corrupt.into(), clash, Bytes::new(), "junk".into()] {
        assert_eq!(store.accept(lor, &[good.clone(), bad]), AckStatus::INVALID_UPDATE);
        assert_eq!(catch_up(&mut store, &LoroDoc::new()), "kept");
    }
}

fn author(peer: u64) -> LoroDoc {
    let doc = LoroDoc::new();
    doc.set_peer_id(peer).unwrap();
    doc
}

#[test]
fn a_snapshot_that_unpacks_to_a_huge_update_is_backfilled_as_it_came() {
    let (mut store, doc, lor) = (roomy(), LoroDoc::new(), room(Crdt::LORO));
    doc.get_map("map").insert("zeros", vec![0_u8; 17 << 20]).unwrap();
    let snapshot = [doc.export(ExportMode::Snapshot).unwrap().into()];
    assert_eq!(store.accept(lor, &snapshot), AckStatus::OK);
    assert!(store.join(lor, b"").unwrap().1 == snapshot);
}

#[test]
fn a_bad_update_that_waits_does_not_block_what_it_waits_for() {
    let (mut store, lor) = (roomy(), room(Crdt::LORO));
    let (honest, impostor, other) = (author(1), author(1), author(2));
    let set_key = |key| {
        let before = honest.oplog_vv();
        honest.get_map("map").insert(key, 1).unwrap();
        Bytes::from(honest.export(ExportMode::updates(&before)).unwrap())
    };
    let (first, second) = (set_key("first"), set_key("second"));
    // One part applies at once. The other follows `second`, and edits a text that is not there.
    type_into(&impostor, "xx");
    let unsent = impostor.oplog_vv();
    type_into(&impostor, "x");
    impostor.import(&type_into(&other, "kept")).unwrap();
    let bad = Bytes::from(impostor.export(ExportMode::updates(&unsent)).unwrap());

    for update in [bad.clone(), type_into(&other, " too"), second] {
        assert_eq!(store.accept(lor, &[update]), AckStatus::OK);
    }
    assert_eq!(store.accept(lor, &[first]), AckStatus::OK);
    assert_eq!(store.accept(lor, &[bad]), AckStatus::INVALID_UPDATE);
    let joiner = LoroDoc::new();
    assert_eq!(catch_up(&mut store, &joiner), "kept too");
    assert_eq!(joiner.get_map("map").len(), 2);
}

#[test]
fn an_update_that_imports_but_cannot_be_handed_on_is_refused() {
    let malformed = hex::decode(concat!(
        "6c6f726f000000000000000000000000122208cc00045a000700070110010100000000000000010100000000",
        "000501000001000b0204011600000401010002040174016c0014010404050002010206000405050b09040105",
        "04010b01030201000201000201020a0568656c6c6f07010301",
    ));
    let (mut store, lor) = (roomy(), room(Crdt::LORO));
    assert_eq!(store.accept(lor, &[malformed.unwrap().into()]), AckStatus::INVALID_UPDATE);
    assert_eq!(store.accept(lor, &[type_into(&author(1), "fine")]), AckStatus::OK);
    assert_eq!(catch_up(&mut store, &LoroDoc::new()), "fine");
}

#[test]
fn a_room_takes_no_more_peers_than_fit_a_join() {
    let (mut store, lor, elo) = (roomy(), room(Crdt::LORO), room(Crdt::LORO_ENCRYPTED));
    let peers = (0..MAX_PEERS as u64).map(|index| u64::MAX - 1 - index);
    let widest: VersionVector = peers.clone().map(|peer| (peer, i32::MAX)).collect();
    assert!(widest.encode().len() + 16_000 < drywire_core::loro::MAX_FRAME_BYTES);

    let spans: Vec<_> = peers.clone().map(|peer| span(&peer.to_string(), 0, 1, "a")).collect();
    assert_eq!(store.accept(elo, &spans), AckStatus::OK);
    for newcomer in [span("1", 0, 1, "b"), record(b"\x01\x01\x011\x04", "S")] {
        assert_eq!(store.accept(elo, &[newcomer]), AckStatus::PAYLOAD_TOO_LARGE);
    }
    assert_eq!(store.accept(elo, &spans[..1]), AckStatus::OK);

    let known = author(1);
    store.accept(lor, &[type_into(&known, "a")]);
    let Some(Contents::Document(document)) = store.rooms.get_mut(&lor) else { panic!() };
    document.peers.extend(peers.skip(1).collect());
    assert_eq!(store.accept(lor, &[type_into(&author(2), "b")]), AckStatus::PAYLOAD_TOO_LARGE);
    assert_eq!(store.accept(lor, &[type_into(&known, "c")]), AckStatus::OK);
}

#[test]
fn a_full_store_refuses_and_evicts_nothing() {
    let mut store = Store::new(ROOM_BYTES + 1000, 2 * ROOM_BYTES + 1500);
    let [first, second] = ["a", "b"].map(|id| Room::new(Crdt::YJS, id).unwrap());
    let (large, small) = ([Bytes::from(vec![1; 800])], [Bytes::from(vec![2; 100])]);
    assert_eq!(store.accept(first, &large), AckStatus::OK);
    assert_eq!(store.accept(first, &small), AckStatus::PAYLOAD_TOO_LARGE);
    assert_eq!(store.accept(second, &large), AckStatus::PAYLOAD_TOO_LARGE);
    assert_eq!(store.accept(second, &small), AckStatus::OK);
    assert_eq!(store.join(first, b"any").unwrap().1, large);
}

#[test]
fn presence_is_relayed_only_and_other_types_are_replayed() {
    let updates = [Bytes::from("a"), Bytes::from("b")];
    for (magic, kept) in [("%EPH", 0), ("%YAW", 0), ("%EPS", 2), ("%YJS", 2), ("%NEW", 2)] {
        let (mut store, room) = (roomy(), room(magic.parse().unwrap()));
        assert_eq!(store.accept(room, &updates), AckStatus::OK);
        assert_eq!(store.join(room, b"\xff").unwrap().1, updates[..kept], "{magic}");
    }
}

/// A container of one record, whose ciphertext is its name.
fn record(coverage: &[u8], name: &str) -> Bytes {
    let record =
        [coverage, b"\x01k\x0ctwelve bytes", &[name.len() as u8], name.as_bytes()].concat();
    [&[1, record.len() as u8], &record[..]].concat().into()
}

fn span(peer: &str, start: u8, end: u8, name: &str) -> Bytes {
    record(&[&[0, peer.len() as u8], peer.as_bytes(), &[start, end]].concat(), name)
}

fn join_encrypted(store: &mut Store, version: &[(u64, i32)]) -> (Vec<(u64, i32)>, String) {
    let version: VersionVector = version.iter().copied().collect();
    let (ours, updates) = store.join(room(Crdt::LORO_ENCRYPTED), &version.encode()).unwrap();
    let mut ours: Vec<_> =
        VersionVector::decode(&ours).unwrap().iter().map(|(a, b)| (*a, *b)).collect();
    ours.sort_unstable();
    let records = updates.iter().flat_map(|update| Container::decode(update).unwrap());
    (ours, records.map(|record| str::from_utf8(record.ciphertext()).unwrap()).collect())
}

#[test]
fn encrypted_spans_are_indexed_and_the_version_stops_at_a_gap() {
    let (mut store, elo) = (roomy(), room(Crdt::LORO_ENCRYPTED));
    let spans =
        [span("1", 5, 7, "c"), span("1", 0, 2, "a"), span("1", 1, 3, "b"), span("2", 1, 2, "d")];
    assert_eq!(store.accept(elo, &spans), AckStatus::OK);
    assert_eq!(join_encrypted(&mut store, &[]), (vec![(1, 3)], "abcd".into()));
    assert_eq!(join_encrypted(&mut store, &[(1, 3)]).1, "cd");

    store.accept(elo, &[span("1", 1, 6, "E"), span("01", 0, 9, "z")]);
    assert_eq!(join_encrypted(&mut store, &[]), (vec![(1, 7)], "zaEcd".into()));
    assert_eq!(
        store.accept(elo, &[span("3", 0, 1, "x"), span("3", 2, 2, "y")]),
        AckStatus::INVALID_UPDATE
    );
    assert_eq!(join_encrypted(&mut store, &[(1, 7), (2, 2)]).1, "z");
}

#[test]
fn an_encrypted_snapshot_replaces_only_what_it_covers() {
    let (mut store, elo) = (roomy(), room(Crdt::LORO_ENCRYPTED));
    store.accept(elo, &[span("1", 0, 2, "a"), span("1", 2, 6, "b"), span("2", 0, 1, "c")]);
    store.accept(elo, &[record(b"\x01\x01\x011\x04", "S"), record(b"\x01\x01\x013\x02", "T")]);
    assert_eq!(join_encrypted(&mut store, &[]), (vec![(1, 6), (2, 1), (3, 2)], "STbc".into()));
    assert_eq!(join_encrypted(&mut store, &[(1, 6), (2, 1), (3, 2)]).1, "");

    store.accept(elo, &[record(b"\x01\x02\x011\x06\x012\x01", "U")]);
    assert_eq!(join_encrypted(&mut store, &[]).1, "TU");
    assert_eq!(store.bytes, ROOM_BYTES + 2 * UPDATE_BYTES + 24 + 27);
}

#[test]
fn an_encrypted_snapshot_looks_back_only_so_far_for_what_it_covers() {
    let (mut store, elo) = (roomy(), room(Crdt::LORO_ENCRYPTED));
    let of_peer = |peer, name| record(&[1, 1, 1, peer, 1], name);
    let unrelated: Vec<_> = (0..40).map(|peer| of_peer(peer, "a")).collect();
    store.accept(elo, &unrelated);
    store.accept(elo, &[of_peer(39, "N"), of_peer(0, "O")]);
    assert_eq!(join_encrypted(&mut store, &[]).1, "a".repeat(39) + "NO");

    let all = [1, 40].into_iter().chain((0..40).flat_map(|peer| [1, peer, 1]));
    let all = [&all.collect::<Vec<_>>()[..], b"\x01k\x0ctwelve bytes\x01Z"].concat();
    let mut container = Vec::new();
    Container::encode(&[&all[..]], &mut container).unwrap();
    assert_eq!(store.accept(elo, &[container.into()]), AckStatus::OK);
    assert_eq!(join_encrypted(&mut store, &[]).1, "Z");
}
