//! The decoder equals a plain reading of the grammar, chunking changes nothing, errors included, and
//! encoding gives the same bytes back.
//!
//! The first byte sets the chunking and a buffer's size. The rest is the stream.

#![no_main]

#[path = "../../core/tests/ssmp/codec.rs"]
mod codec;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some((&knob, stream)) = input.split_first() {
        codec::check(stream, knob);
    }
});
