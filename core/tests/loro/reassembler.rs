use allocation_counter::measure;
use drywire_core::Instant;
use drywire_core::loro::*;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{room, seeded};

const NOW: Instant = Instant::ZERO;

fn header(room: &Room, batch: u64, count: u64, total_bytes: u64) -> Frame<'_> {
    Frame::new(room, Body::FragmentHeader { batch: batch.into(), count, total_bytes })
}

fn reassemble(
    mut reassembler: Reassembler<impl BatchStorage>,
    frames: &[Frame<'_>],
) -> Vec<Vec<u8>> {
    let mut handle = |frame| reassembler.handle_frame(NOW, 0, frame).unwrap().map(<[u8]>::to_vec);
    frames.iter().filter_map(&mut handle).collect()
}

/// Fragments of any sizes, and an order in which each, and the header, comes twice.
fn shuffled() -> impl Strategy<Value = (Vec<Vec<u8>>, Vec<usize>)> {
    vec(vec(any::<u8>(), 0..6), 1..12).prop_flat_map(|pieces| {
        let order: Vec<_> = (0..=pieces.len()).chain(0..=pieces.len()).collect();
        (Just(pieces), Just(order).prop_shuffle())
    })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_order_with_repeats_gives_the_update_once((pieces, order) in shuffled()) {
        let (room, update) = (room(), pieces.concat());
        let frame = |at: &usize| match pieces.get(*at) {
            Some(data) => Frame::new(&room, Body::Fragment { batch: 1.into(), index: *at as u64, data }),
            None => header(&room, 1, pieces.len() as u64, update.len() as u64),
        };
        let (frames, config): (Vec<_>, _) = (order.iter().map(frame).collect(), ReassemblerConfig::new());
        let fixed = Reassembler::with_storage(FixedBatches::<1, 64>::new(), config);
        prop_assert_eq!(reassemble(fixed, &frames), [&update[..]]);
        prop_assert_eq!(reassemble(Reassembler::new(config), &frames), [&update[..]]);
    }

    #[test]
    fn the_fragmenter_loses_and_reorders_nothing(
        updates in vec(vec(any::<u8>(), 0..40), 0..12),
        size in 0..30usize,
    ) {
        let (room, slices): (_, Vec<_>) = (room(), updates.iter().map(Vec::as_slice).collect());
        let (mut reassembler, mut seen) = (Reassembler::new(ReassemblerConfig::new()), Vec::new());
        for frame in Fragmenter::new(&room, Updates::new(&slices), u64::MAX.into()).fragment_bytes(size) {
            if let Body::Update { updates, .. } = frame.body() {
                seen.extend(updates.iter().map(<[u8]>::to_vec));
            }
            seen.extend(reassembler.handle_frame(NOW, 0, &frame).unwrap().map(<[u8]>::to_vec));
        }
        prop_assert_eq!(seen, updates);
    }
}

#[test]
fn a_declared_size_allocates_nothing() {
    let (room, mut reassembler) = (room(), Reassembler::new(ReassemblerConfig::new()));
    let last = Frame::new(&room, Body::Fragment { batch: 1.into(), index: 4095, data: b"x" });
    let used = measure(|| {
        assert_eq!(reassembler.handle_frame(NOW, 0, &header(&room, 1, 4096, 64 << 20)), Ok(None));
        assert_eq!(reassembler.handle_frame(NOW, 0, &last), Ok(None));
    });
    assert!(used.bytes_max < 2048, "{used:?}");
    assert_eq!(reassembler.progress(0, &last), Some((1, 64 << 20)));
}

#[test]
fn a_warm_reassembler_does_not_allocate_and_shrinks_to_little() {
    let (room, update) = (room(), vec![7; 100_000]);
    let mut reassembler = Reassembler::new(ReassemblerConfig::new());
    let mut receive = |batch: u64| {
        let frames =
            Fragmenter::new(&room, Updates::one(&update), batch.into()).fragment_bytes(999);
        let done = frames.filter(|it| reassembler.handle_frame(NOW, 0, it) == Ok(Some(&update)));
        assert_eq!(done.count(), 1);
    };
    let held = measure(|| receive(1)).bytes_current;
    assert_eq!(measure(|| receive(2)).count_total, 0);
    assert!(held + measure(|| reassembler.shrink()).bytes_current < 256);
}

#[test]
fn fixed_storage_refuses_on_the_header_what_it_cannot_hold() {
    let (room, storage) = (room(), FixedBatches::<1, 8, 2>::new());
    let mut reassembler = Reassembler::with_storage(storage, ReassemblerConfig::new());
    let mut status =
        |sender, frame| reassembler.handle_frame(NOW, sender, &frame).err().map(|it| it.status());
    assert_eq!(status(0, header(&room, 1, 2, 9)), Some(AckStatus::PAYLOAD_TOO_LARGE));
    assert_eq!(status(0, header(&room, 2, 3, 8)), Some(AckStatus::PAYLOAD_TOO_LARGE));
    assert_eq!(status(0, header(&room, 3, 2, 8)), None);
    assert_eq!(status(1, header(&room, 4, 1, 1)), Some(AckStatus::RATE_LIMITED));
}
