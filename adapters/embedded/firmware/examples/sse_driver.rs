//! An SSE reader with SMCP under the driver, with 64 bytes to read into.

#![no_std]
#![no_main]

mod support;

use core::hint::black_box;

use drywire_embedded::sse::{CloseReason, Events, Initiator, Reader, ReaderConfig, ReaderEvent};
use drywire_embedded::{Connection, Fixed};

support::program!([u8; 64] = [0; 64]);

#[inline(never)]
fn exercise(buffer: &mut [u8]) -> bool {
    let body: &[u8] = b"data: \xff\n\nevent: __MAGIC_EVENT__\ndata: {\"v\":1,\"op\":\"close\"}\n\n";
    let reader = Reader::with_storage(Fixed::<256>::new(), ReaderConfig::new().smcp(true));
    let mut events = Events::over(Connection::read_only(black_box(body), buffer), reader);
    embassy_futures::block_on(async {
        while let Some(event) = events.next_event().await {
            match event {
                ReaderEvent::Message(it) => {
                    _ = black_box((it.name(), it.data(), it.last_event_id()))
                }
                ReaderEvent::Closed(Ok(CloseReason::Requested(Initiator::Server))) => return true,
                _ => {}
            }
        }
        false
    })
}
