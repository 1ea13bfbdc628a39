//! The same parser, with an SMCP handler.

#![no_std]
#![no_main]

mod support;

use core::hint::black_box;

use drywire_embedded::Fixed;
use drywire_embedded::smcp::Handler;
use drywire_embedded::sse::{Parser, ParserConfig};

type Machine = (Parser<Fixed<256>>, Handler);

support::program!(
    Machine = (Parser::with_storage(Fixed::new(), ParserConfig::new()), Handler::new())
);

#[inline(never)]
fn exercise((parser, handler): &mut Machine) -> bool {
    let chunks =
        [&b"data: \xff\n\nevent: __MAGIC_EVENT__\n"[..], b"data: {\"v\":1,\"op\":\"close\"}\n\n"];
    for mut input in black_box(chunks) {
        while let Ok(Some(event)) = parser.next_event(&mut input) {
            black_box((event.name(), event.data(), event.last_event_id()));
            black_box(handler.handle_event(event));
        }
    }
    parser.reset();
    black_box((parser.last_event_id(), parser.retry()));
    handler.is_closed()
}
