//! Frames agree with the `loro-protocol` crate field by field, events with a plain base64 decoder,
//! and frames, events, fragments and `%ELO` containers round-trip.

#![no_main]

use arbitrary::Unstructured;
use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use drywire_core::loro::elo::Container;
use drywire_core::loro::*;
use drywire_core::sse::{Event, Parser};
use drywire_core::{Fault, Fixed, Instant};
use loro_protocol::{self as theirs, ProtocolMessage};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Frame::decode(bytes) {
        Ok(frame) => check_frame(frame, bytes),
        Err(error) => check_refusal(error, bytes),
    }
    let valid: Frame<'_> = Unstructured::new(bytes).arbitrary().unwrap();
    assert!(translate(valid).is_some(), "the crate lacks a type or a code of {valid:?}");
    check_frame(valid, &valid.to_vec().unwrap());

    if let Ok(container) = Container::decode(bytes) {
        check_container(container);
    }
    let (mut parser, mut text) = (Parser::new(), bytes);
    let (mut growable, mut fixed) =
        (EventDecoder::new(), EventDecoder::with_storage(Fixed::<24>::new()));
    while let Ok(Some(event)) = parser.next_event(&mut text) {
        let decoded = growable.decode(&event);
        check_event(event, decoded);
        match fixed.decode(&event) {
            Err(error) if error.fault() == Fault::Limit => assert!(event.data().len() > 32),
            fixed => assert_eq!(decoded, fixed),
        }
    }
});

fn check_frame(frame: Frame<'_>, original: &[u8]) {
    let (bytes, mut text) = (frame.to_vec().unwrap(), Vec::new());
    assert_eq!((Frame::decode(&bytes), frame.encoded_len()), (Ok(frame), bytes.len()));
    frame.encode_event(&mut text).unwrap();
    let mut parser = Parser::new();
    let event = parser.next_event(&mut &text[..]).unwrap().unwrap();
    assert_eq!(EventDecoder::new().decode(&event), Ok(Some(frame)));

    if let Some(message) = translate(frame) {
        assert_eq!(theirs::encode(&message), Ok(bytes));
        assert_eq!(theirs::decode(original), Ok(message));
    }
    if let Body::Update { updates, batch } = frame.body() {
        check_fragments(&frame.room(), updates, batch);
    }
}

/// The crate refuses it too, unless it is one of the three faults that the crate overlooks.
fn check_refusal(error: DecodeError, bytes: &[u8]) {
    assert!(error.offset() <= bytes.len());
    // The crate allocates for as many updates as a frame claims.
    let mut reader = theirs::BytesReader::new(bytes.get(4..).unwrap_or_default());
    let is_update = reader.read_var_bytes().is_ok() && reader.read_byte() == Ok(3);
    if is_update && reader.read_uleb128().is_ok_and(|count| count > bytes.len() as u64) {
        return;
    }
    match (theirs::decode(bytes), error.kind()) {
        (Err(_), _) | (_, DecodeErrorKind::FrameTooLarge) => {}
        (_, DecodeErrorKind::TrailingBytes) => {
            assert!(Frame::decode(&bytes[..error.offset()]).is_ok());
        }
        (_, DecodeErrorKind::NumberTooLarge) => assert!(bytes[error.offset() + 9] > 1),
        (Ok(ProtocolMessage::JoinError { receiver_version: None, app_code: None, .. }), _) => {
            assert!(Frame::decode(&bytes[..error.offset()]).is_ok(), "more than a damaged detail");
        }
        (Ok(message), _) => panic!("{error}, but the crate reads {message:?}"),
    }
}

/// The crate's form, if it knows the frame's CRDT type and code.
fn translate(frame: Frame<'_>) -> Option<ProtocolMessage> {
    use ProtocolMessage::*;

    let crdt = theirs::CrdtType::from_magic_bytes(frame.crdt().to_bytes())?;
    let (room_id, id) = (frame.room_id().into(), |id: BatchId| theirs::BatchId(id.to_bytes()));
    Some(match frame.body() {
        Body::JoinRequest { auth, version } => {
            JoinRequest { crdt, room_id, auth: auth.into(), version: version.into() }
        }
        Body::JoinOk { permission, version, extra } => {
            let permission = match permission {
                Permission::Read => theirs::Permission::Read,
                Permission::Write => theirs::Permission::Write,
            };
            let (version, extra) = (version.into(), Some(extra.into()));
            JoinResponseOk { crdt, room_id, permission, version, extra }
        }
        Body::JoinError { code, message, detail } => {
            let code = theirs::JoinErrorCode::from_u8(code.to_byte())?;
            let (receiver_version, app_code) = match detail {
                Some(JoinErrorDetail::ReceiverVersion(version)) => (Some(version.into()), None),
                Some(JoinErrorDetail::AppCode(code)) => (None, Some(code.into())),
                _ => (None, None),
            };
            JoinError { crdt, room_id, code, message: message.into(), receiver_version, app_code }
        }
        Body::Update { updates, batch } => {
            let updates = updates.iter().map(Vec::from).collect();
            DocUpdate { crdt, room_id, updates, batch_id: id(batch) }
        }
        Body::FragmentHeader { batch, count: fragment_count, total_bytes: total_size_bytes } => {
            let batch_id = id(batch);
            DocUpdateFragmentHeader { crdt, room_id, batch_id, fragment_count, total_size_bytes }
        }
        Body::Fragment { batch, index, data } => {
            DocUpdateFragment { crdt, room_id, batch_id: id(batch), index, fragment: data.into() }
        }
        Body::RoomError { code, message } => {
            let code = theirs::RoomErrorCode::from_u8(code.to_byte())?;
            RoomError { crdt, room_id, code, message: message.into() }
        }
        Body::Leave => Leave { crdt, room_id },
        Body::Ack { batch, status } => {
            let status = theirs::UpdateStatusCode::from_u8(status.to_byte())?;
            Ack { crdt, room_id, ref_id: id(batch), status }
        }
        other => panic!("{other:?}"),
    })
}

fn check_event(event: Event<'_>, decoded: Result<Option<Frame<'_>>, DecodeError>) {
    const PLAIN: GeneralPurpose = GeneralPurpose::new(
        &base64::alphabet::URL_SAFE,
        GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
    );
    match PLAIN.decode(event.data().replace('\n', "")) {
        _ if event.name() != "msg" => assert_eq!(decoded, Ok(None)),
        Ok(bytes) => assert_eq!(decoded, Frame::decode(&bytes).map(Some)),
        Err(_) => assert!(decoded.is_err()),
    }
}

/// The id's last byte sets the size of a fragment.
fn check_fragments(room: &Room, updates: Updates<'_>, first: BatchId) {
    let size = usize::from(first.to_bytes()[7]) + 1;
    let mut reassembler = Reassembler::new(ReassemblerConfig::new().max_fragments(usize::MAX));
    let mut received = Vec::new();
    for frame in Fragmenter::new(room, updates, first).fragment_bytes(size) {
        match frame.body() {
            Body::Update { updates, .. } => {
                assert!(updates.iter().map(<[u8]>::len).sum::<usize>() <= size);
                received.extend(updates.iter().map(Vec::from));
            }
            Body::Fragment { data, .. } => assert!((1..=size).contains(&data.len())),
            _ => {}
        }
        received.extend(reassembler.handle_frame(Instant::ZERO, 0, &frame).unwrap().map(Vec::from));
    }
    assert!(updates.iter().eq(&received) && reassembler.deadline().is_none());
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
