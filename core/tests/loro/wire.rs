use allocation_counter::measure;
use drywire_core::Fixed;
use drywire_core::loro::elo::Container;
use drywire_core::loro::*;
use drywire_core::sse::Parser;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{room, seeded};

fn update<'a>(room: &'a Room, bytes: &'a [u8]) -> Frame<'a> {
    Frame::new(room, Body::Update { updates: Updates::one(bytes), batch: BatchId::from(1) })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn whatever_decodes_encodes_to_the_same_frame(
        tag in 0..9u8,
        payload in vec(prop_oneof![4 => 0..3u8, 1 => any::<u8>()], 0..14),
    ) {
        let bytes = [&b"%LOR\x01r"[..], &[tag], &payload].concat();
        match Frame::decode(&bytes) {
            Ok(frame) => {
                let again = frame.to_vec().unwrap();
                prop_assert_eq!(again.len(), frame.encoded_len());
                prop_assert_eq!(Frame::decode(&again), Ok(frame));
            }
            Err(error) => prop_assert!((7..=bytes.len()).contains(&error.offset())),
        }
    }

    #[test]
    fn an_event_gives_its_frame_back_wherever_its_line_is_split(
        updates in vec(vec(any::<u8>(), 0..1700), 0..3),
        cut in any::<prop::sample::Index>(),
    ) {
        let (room, updates): (_, Vec<_>) = (room(), updates.iter().map(Vec::as_slice).collect());
        let frame = Frame::new(&room, Body::Update { updates: Updates::new(&updates), batch: 1.into() });
        let mut whole = Vec::new();
        frame.encode_event(&mut whole).unwrap();
        let (front, back) = whole.split_at(17 + cut.index(whole.len() - 18));
        for text in [whole.clone(), [front, b"\ndata: ", back].concat()] {
            let (mut parser, mut decoder) = (Parser::new(), EventDecoder::new());
            let event = parser.next_event(&mut &text[..]).unwrap().unwrap();
            prop_assert_eq!(decoder.decode(&event), Ok(Some(frame)));
        }
    }
}

#[test]
fn a_full_buffer_is_refused_and_left_as_it_was() {
    let room = room();
    let (frame, mut exact, mut short) =
        (update(&room, b"abc"), Fixed::<20>::new(), Fixed::<19>::new());
    assert_eq!(frame.encode(&mut exact), Ok(()));
    assert!(matches!(frame.encode(&mut short), Err(EncodeError::Full(_))));
    let (mut exact_event, mut short_event) = (Fixed::<46>::new(), Fixed::<45>::new());
    assert_eq!(frame.encode_event(&mut exact_event), Ok(()));
    assert!(matches!(frame.encode_event(&mut short_event), Err(EncodeError::Full(_))));
    assert!(Container::encode(&[&[0; 18]], &mut short).is_err());
    assert_eq!([exact.len(), short.len(), exact_event.len(), short_event.len()], [20, 0, 46, 0]);

    let mut parser = Parser::new();
    let event = parser.next_event(&mut &exact_event[..]).unwrap().unwrap();
    assert_eq!(EventDecoder::with_storage(Fixed::<20>::new()).decode(&event), Ok(Some(frame)));
    let error = EventDecoder::with_storage(Fixed::<19>::new()).decode(&event).unwrap_err();
    assert_eq!(error.to_string(), "the frame exceeds the fixed storage (19 bytes)");
}

#[test]
fn errors_name_the_cause_and_the_place() {
    let message = |bytes| Frame::decode(bytes).unwrap_err().to_string();
    assert_eq!(message(b"%LOR\x01r\x09"), "unknown message type 0x09, at byte 6");
    assert_eq!(message(b"%LOR\x01r\x00\x00\x05ab"), "a field is truncated, at byte 8");
    let error = Container::decode(b"\x01\x05\x00\x017\x03\x03").unwrap_err();
    assert_eq!(error.to_string(), "a span does not end after its start, at byte 5");
}

#[test]
fn a_detail_that_would_be_misread_is_not_encoded() {
    let detail = Some(JoinErrorDetail::AppCode("quota"));
    let body = Body::JoinError { code: JoinErrorCode::VERSION_UNKNOWN, message: "", detail };
    assert_eq!(Frame::new(&room(), body).to_vec(), Err(EncodeError::MisplacedDetail));
}

#[test]
fn a_warm_codec_does_not_allocate() {
    let (room, payload) = (room(), [7; 5000]);
    let (mut text, mut parser, mut decoder) = (Vec::new(), Parser::new(), EventDecoder::new());
    let mut round_trip = || {
        text.clear();
        update(&room, &payload).encode_event(&mut text).unwrap();
        let event = parser.next_event(&mut &text[..]).unwrap().unwrap();
        assert_eq!(decoder.decode(&event), Ok(Some(update(&room, &payload))));
        assert!(Frame::decode(b"%LOR\x01r\x03\xff\xff\xff\xff\x0f").is_err());
    };
    assert!(measure(&mut round_trip).count_total > 0);
    assert_eq!(measure(&mut round_trip).count_total, 0);
}

#[test]
fn debug_shows_neither_a_token_nor_a_document() {
    let room = room();
    let join = Frame::new(&room, Body::JoinRequest { auth: b"secret", version: b"" });
    assert!(format!("{join:?}").contains("auth <6 bytes>,"));
    assert!(format!("{:?}", update(&room, b"private")).contains("[<7 bytes>]"));
}
