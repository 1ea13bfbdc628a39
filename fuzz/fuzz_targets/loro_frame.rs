//! Frames, events and `%ELO` containers round-trip, and frames agree with the `loro-protocol` crate.

#![no_main]

use drywire_core::Fixed;
use drywire_core::loro::elo::Container;
use drywire_core::loro::{Body, Crdt, EventDecoder, Frame};
use drywire_core::sse::Parser;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Frame::decode(bytes) {
        Ok(frame) => check_frame(frame),
        Err(error) => assert!(error.offset() <= bytes.len()),
    }
    if let Ok(container) = Container::decode(bytes) {
        check_container(container);
    }
    let (mut parser, mut text) = (Parser::new(), bytes);
    let (mut growable, mut fixed) =
        (EventDecoder::new(), EventDecoder::with_storage(Fixed::<24>::new()));
    while let Ok(Some(event)) = parser.next_event(&mut text) {
        match (growable.decode(&event), fixed.decode(&event)) {
            (_, Err(error)) if error.fault() == drywire_core::Fault::Limit => {}
            (growable, fixed) => assert_eq!(growable, fixed),
        }
    }
});

fn check_frame(frame: Frame<'_>) {
    let (bytes, mut text) = (frame.to_vec().unwrap(), Vec::new());
    assert_eq!((Frame::decode(&bytes), frame.encoded_len()), (Ok(frame), bytes.len()));
    frame.encode_event(&mut text).unwrap();
    let mut parser = Parser::new();
    let event = parser.next_event(&mut &text[..]).unwrap().unwrap();
    assert_eq!(EventDecoder::new().decode(&event), Ok(Some(frame)));

    if is_known_to_the_crate(frame) {
        let theirs = loro_protocol::decode(&bytes).unwrap();
        assert_eq!(loro_protocol::encode(&theirs).unwrap(), bytes, "{frame:?}");
    }
}

/// The crate is an oracle only for the CRDT types and codes that the specification names.
fn is_known_to_the_crate(frame: Frame<'_>) -> bool {
    let has_known_code = match frame.body() {
        Body::JoinError { code, .. } => matches!(code.to_byte(), 0..=2 | 0x7f),
        Body::RoomError { code, .. } => matches!(code.to_byte(), 1 | 2 | 0x7f),
        Body::Ack { status, .. } => matches!(status.to_byte(), 0 | 1 | 3..=7 | 0x7f),
        _ => true,
    };
    has_known_code
        && matches!(frame.crdt(), Crdt::LORO | Crdt::LORO_ENCRYPTED | Crdt::LORO_EPHEMERAL)
}

fn check_container(container: Container<'_>) {
    for record in container.clone() {
        assert!(record.as_bytes().starts_with(record.aad()) && record.aad().ends_with(record.iv()));
        assert!(record.as_bytes().ends_with(record.ciphertext()));
    }
    let (records, mut bytes): (Vec<_>, _) =
        (container.map(|it| it.as_bytes()).collect(), Vec::new());
    Container::encode(&records, &mut bytes).unwrap();
    assert!(Container::decode(&bytes).unwrap().map(|it| it.as_bytes()).eq(records));
}
