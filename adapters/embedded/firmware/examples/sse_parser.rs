//! An SSE parser for events of 256 bytes.

#![no_std]
#![no_main]

mod support;

use core::hint::black_box;

use drywire_embedded::Fixed;
use drywire_embedded::sse::{Parser, ParserConfig};

type Machine = Parser<Fixed<256>>;

support::program!(Machine = Parser::with_storage(Fixed::new(), ParserConfig::new()));

#[inline(never)]
fn exercise(parser: &mut Machine) -> bool {
    let mut count = 0;
    for mut input in black_box([&b"id: 1\ndata: a\n\nevent: e\nda"[..], b"ta: \xff\ndata: b\n\n"]) {
        while let Ok(Some(event)) = parser.next_event(&mut input) {
            black_box((event.name(), event.data(), event.last_event_id()));
            count += 1;
        }
    }
    parser.reset();
    black_box((parser.last_event_id(), parser.retry()));
    count == 2
}
