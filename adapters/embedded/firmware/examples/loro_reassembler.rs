//! The Loro frame decoder, and a reassembler for one update of 1 KiB in 8 fragments.

#![no_std]
#![no_main]

mod support;

use core::hint::black_box;

use drywire_embedded::Instant;
use drywire_embedded::loro::{FixedBatches, Frame, Reassembler, ReassemblerConfig};

type Machine = Reassembler<FixedBatches<1, 1024, 8, 4>>;

support::program!(
    Machine = Reassembler::with_storage(FixedBatches::new(), ReassemblerConfig::new())
);

#[inline(never)]
fn exercise(batches: &mut Machine) -> bool {
    let frames: [&[u8]; 3] = [
        b"%LOR\x01r\x04batch id\x02\x02",
        b"%LOR\x01r\x05batch id\x01\x01b",
        b"%LOR\x01r\x05batch id\x00\x01a",
    ];
    let ((now, sender), mut is_whole) = (black_box((Instant::ZERO, 0)), false);
    for bytes in black_box(frames) {
        let Ok(frame) = black_box(Frame::decode(bytes)) else { return false };
        is_whole = black_box(batches.handle_frame(now, sender, &frame)) == Ok(Some(b"ab"));
        black_box((batches.deadline(), batches.next_timeout(now)));
    }
    batches.forget(sender);
    is_whole
}
