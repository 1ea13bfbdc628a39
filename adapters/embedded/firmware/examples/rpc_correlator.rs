//! A JSON-RPC correlator for 8 calls, whose tokens have 32 bits.

#![no_std]
#![no_main]

mod support;

use core::hint::black_box;

use drywire_embedded::rpc::{CallId, CallSlot, Correlator, CorrelatorConfig};
use drywire_embedded::{Fixed, Instant};

type Machine = Correlator<u32, Fixed<8, CallSlot<u32>>>;

support::program!(Machine = Correlator::with_storage(Fixed::new(), CorrelatorConfig::new()));

#[inline(never)]
fn exercise(calls: &mut Machine) -> bool {
    for token in black_box(0..3) {
        _ = black_box(calls.start(black_box(Instant::ZERO), token));
    }
    let answered = CallId::from_json(black_box("1")).and_then(|id| calls.handle_reply(id));
    let expired = calls.deadline().and_then(|at| calls.next_failure(black_box(at)));
    calls.close();
    answered == Some(1) && matches!(black_box(expired), Some((_, 0, _)))
}
