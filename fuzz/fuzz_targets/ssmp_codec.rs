//! The decoder equals a plain reading of the grammar, chunking changes nothing, errors included, and
//! encoding gives the same bytes back.
//!
//! The first byte sets the chunking and a buffer's size. The rest is the stream.

#![no_main]

#[path = "../../core/tests/ssmp/codec.rs"]
mod codec;

use arbitrary::Unstructured;
use drywire_core::ssmp::{Decoder, Message};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some((&knob, stream)) = input.split_first() {
        codec::check(stream, knob);
    }
    let message: Message<'_> = Unstructured::new(input).arbitrary().unwrap();
    let line = message.into_owned();
    assert_eq!(Decoder::new().next_message(&mut line.as_bytes()), Ok(Some(message)));
});
