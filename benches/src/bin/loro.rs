//! The Loro codec beside the `loro-protocol` crate, and reassembly beside a copy and base64.

use std::hint::black_box;
use std::time::Duration;

use base64::Engine;
use base64::engine::{Simd, general_purpose::NO_PAD};
use drywire_benches::{Figure, Row, Target, race};
use drywire_core::Instant;
use drywire_core::loro::*;
use drywire_core::sse::Parser;
use loro_protocol::{CrdtType, ProtocolMessage};

const LARGE_BYTES: usize = 16 << 20;

fn main() {
    let room = Room::new(Crdt::LORO, "a-room-of-notes").unwrap();
    let mut update = vec![0; LARGE_BYTES];
    fastrand::Rng::with_seed(1).fill(&mut update);

    for (size, calls) in [(100, 20_000), (200_000, 50)] {
        codec(&room, &update[..size], calls);
    }
    let frames: Vec<_> = Fragmenter::new(&room, Updates::one(&update), 1.into()).collect();
    reassembly(&frames, &update);
    for chunk_bytes in [16 << 10, 64 << 10] {
        from_event_stream(&frames, &update, chunk_bytes);
    }
}

fn codec(room: &Room, update: &[u8], calls: u32) {
    let frame = Frame::new(room, Body::Update { updates: Updates::one(update), batch: 7.into() });
    let message = ProtocolMessage::DocUpdate {
        crdt: CrdtType::Loro,
        room_id: room.id().into(),
        updates: vec![update.into()],
        batch_id: loro_protocol::BatchId(7u64.to_be_bytes()),
    };
    let bytes = loro_protocol::encode(&message).unwrap();
    assert_eq!((frame.to_vec().unwrap(), Frame::decode(&bytes).unwrap()), (bytes.clone(), frame));

    let mut reused = Vec::new();
    let times = race(
        101,
        &mut [
            &mut repeat(calls, || {
                let frame = Frame::decode(black_box(&bytes)).unwrap();
                if let Body::Update { updates, .. } = black_box(&frame).body() {
                    updates.iter().for_each(|update| _ = black_box(update));
                }
            }),
            &mut repeat(calls, || _ = black_box(loro_protocol::decode(black_box(&bytes)).unwrap())),
            &mut repeat(calls, || {
                reused.clear();
                black_box(&frame).encode(black_box(&mut reused)).unwrap();
            }),
            &mut repeat(calls, || _ = black_box(black_box(&frame).to_vec().unwrap())),
            &mut repeat(calls, || {
                _ = black_box(loro_protocol::encode(black_box(&message)).unwrap())
            }),
        ],
    );
    for (work, ours, theirs) in [
        ("Decode", 0, 1),
        ("Encode into a reused buffer", 2, 4),
        ("Encode into a new buffer", 3, 4),
    ] {
        let [ours, theirs] =
            [ours, theirs].map(|at| times[at].as_secs_f64() * 1e9 / f64::from(calls));
        // The peer can only allocate, but callers that encode often reuse a buffer.
        let has_target = update.len() == 100 && !work.ends_with("new buffer");
        Row::cost("Loro codec", format!("{work}, {} bytes", Figure(update.len() as f64)), "ns")
            .ours("drywire", ours)
            .peer("loro-protocol", theirs)
            .target(has_target.then_some(Target::Lead(3.0)))
            .record();
    }
}

fn repeat(calls: u32, mut work: impl FnMut()) -> impl FnMut() {
    move || (0..calls).for_each(|_| work())
}

fn reassembly(frames: &[Frame<'_>], update: &[u8]) {
    let reversed: Vec<_> = frames.iter().rev().copied().collect();
    for (work, frames) in [("Fragments in order", frames), ("Fragments reversed", &reversed)] {
        let (mut reassembler, mut copy) = (Reassembler::new(ReassemblerConfig::new()), Vec::new());
        let mut reassemble = |see: &mut dyn FnMut(&[u8])| {
            reassembler.forget(0);
            for frame in frames {
                reassembler.handle_frame(Instant::ZERO, 0, frame).unwrap().map(&mut *see);
            }
        };
        check(&mut reassemble, update);
        let mut plain_copy = || {
            copy.clear();
            update
                .chunks(MAX_FRAGMENT_BYTES)
                .for_each(|it| black_box(&mut copy).extend_from_slice(it));
        };
        let times =
            race(31, &mut [&mut || reassemble(&mut |it| _ = black_box(it)), &mut plain_copy]);
        let [ours, copy] = milliseconds(&times);
        Row::cost("Loro reassembly", work, "ms")
            .ours("drywire", ours)
            .beside("A plain copy", copy)
            .record();
    }
}

fn from_event_stream(frames: &[Frame<'_>], update: &[u8], chunk_bytes: usize) {
    let mut text = Vec::new();
    frames.iter().for_each(|frame| frame.encode_event(&mut text).unwrap());
    let (mut parser, mut decoder) = (Parser::new(), EventDecoder::new());
    let mut reassembler = Reassembler::new(ReassemblerConfig::new());
    let mut receive = |see: &mut dyn FnMut(&[u8])| {
        reassembler.forget(0);
        for mut chunk in text.chunks(chunk_bytes) {
            while let Some(event) = parser.next_event(&mut chunk).unwrap() {
                let frame = decoder.decode(&event).unwrap().unwrap();
                reassembler.handle_frame(Instant::ZERO, 0, &frame).unwrap().map(&mut *see);
            }
        }
    };
    check(&mut receive, update);

    let lines: Vec<_> =
        text.split(|byte| *byte == b'\n').filter_map(|it| it.strip_prefix(b"data: ")).collect();
    let (engine, mut decoded) = (Simd::url_safe(NO_PAD), vec![0; text.len()]);
    let mut base64_alone = || {
        let decode = |at, line| at + engine.decode_slice(line, &mut decoded[at..]).unwrap();
        assert!(lines.iter().fold(0, decode) > LARGE_BYTES);
    };
    let times = race(31, &mut [&mut || receive(&mut |it| _ = black_box(it)), &mut base64_alone]);
    let [ours, base64] = milliseconds(&times);
    Row::cost("Loro reassembly", format!("SSE text in chunks of {} KiB", chunk_bytes >> 10), "ms")
        .ours("drywire", ours)
        .peer("vector base64 alone", base64)
        .target(Target::Within(3.0))
        .record();
}

fn check(contender: &mut impl FnMut(&mut dyn FnMut(&[u8])), update: &[u8]) {
    let mut results = Vec::new();
    contender(&mut |result| results.push(result == update));
    assert_eq!(results, [true]);
}

fn milliseconds(times: &[Duration]) -> [f64; 2] {
    [0, 1].map(|at| times[at].as_secs_f64() * 1e3)
}
