//! The parser equals a plain reading of the standard, and chunking changes nothing, errors included.
//!
//! The first byte sets the limits and the chunking. The rest is the stream.

#![no_main]

#[path = "../../core/tests/sse/reference.rs"]
mod reference;

use drywire_core::Borrowed;
use drywire_core::sse::{Message, Parser, ParserConfig};
use reference::{EXTENSION, cut, interpret, parse};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&knob, stream)) = input.split_first() else { return };
    let config = ParserConfig::new().extension_field(EXTENSION);
    let sizes: Vec<u8> = stream.iter().take(64).map(|byte| (byte ^ knob) % 24).collect();

    let expected = interpret(stream);
    let roomy = &mut vec![0; stream.len() * 3];
    assert_eq!(parse(Parser::with_config(config), [stream]), expected);
    assert_eq!(parse(Parser::with_config(config), cut(stream, &sizes)), expected);
    assert_eq!(
        parse(Parser::with_storage(Borrowed::new(roomy), config), cut(stream, &sizes)),
        expected
    );

    let limited = |chunks: Vec<&[u8]>| {
        let slice = &mut vec![0; usize::from(knob >> 4) * 3];
        let config = config.max_event_bytes(usize::from(knob & 15) * 3);
        parse(Parser::with_storage(Borrowed::new(slice), config), chunks)
    };
    let whole = limited(vec![stream]);
    assert_eq!(limited(cut(stream, &sizes)), whole);
    assert_eq!(limited(stream.chunks(1).collect()), whole);
    assert!(expected.events.starts_with(&whole.events));

    for event in expected.events {
        let mut wire = Vec::new();
        Message::new(&event.data).name(&event.name).id(&event.id).encode(&mut wire).unwrap();
        let [again] = &interpret(&wire).events[..] else { panic!("not one event") };
        assert_eq!((&again.name, &again.data, &again.id), (&event.name, &event.data, &event.id));
    }
});
