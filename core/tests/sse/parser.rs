use drywire_core::prelude::*;
use drywire_core::smcp::Sender;
use drywire_core::sse::{
    CloseReason, EncodeError, Error, Line, LineParser, Message, ParseErrorKind, Parser,
    ParserConfig, Reader, ReaderConfig, ReaderEvent,
};
use drywire_core::{Bytes, End, Fault, Fixed, Instant, Storage};

use crate::reference::parse;

#[test]
fn one_line_of_data_is_lent_from_the_input_in_any_field_order() {
    for stream in [
        "data: abc\n\n",
        "event: e\nid: 1\ndata:abc\r\n\r\n",
        "data: abc\nid: 1\n: c\nevent: e\n\n",
    ] {
        let mut parser = Parser::new();
        let event = parser.next_event(&mut stream.as_bytes()).unwrap().unwrap();
        assert_eq!(
            event.data().as_ptr(),
            stream[stream.find("abc").unwrap()..].as_ptr(),
            "{stream:?}"
        );
    }
}

#[test]
fn an_owned_event_shares_its_chunk_and_outlives_the_parser() {
    let (mut parser, chunk) =
        (Parser::new(), Bytes::from("id: 1\ndata: abc\n\ndata: d".to_owned()));
    let mut input = chunk.clone();
    let shared = parser.next_owned(&mut input).unwrap().unwrap();
    assert!(parser.next_owned(&mut input).unwrap().is_none() && input.is_empty());
    let copied = parser.next_owned(&mut Bytes::from("ef\n\n")).unwrap().unwrap();
    drop(parser);

    assert_eq!((copied.data(), copied.last_event_id(), copied.id()), ("def", "1", None));
    assert_eq!((shared.name(), shared.id()), ("message", Some("1")));
    assert_eq!(shared.into_data().as_ptr(), chunk[12..].as_ptr());
}

#[test]
fn a_limit_error_names_the_limit_and_the_byte_and_stays_until_reset() {
    let mut parser = Parser::with_config(ParserConfig::new().max_event_bytes(4));
    let error = parser.next_event(&mut &b"id: 1\ndata: abcd\n\n"[..]).unwrap_err();
    assert_eq!(error.to_string(), "event at byte 15 exceeds max_event_bytes (4)");
    assert_eq!(error.fault(), Fault::Limit);
    assert_eq!(parser.next_event(&mut &b"\n\ndata: a\n\n"[..]).unwrap_err(), error);
    parser.reset();
    assert_eq!(parser.next_event(&mut &b"data: a\n\n"[..]).unwrap().unwrap().last_event_id(), "");
}

#[test]
fn full_storage_is_an_error_even_for_an_event_that_could_be_lent() {
    let fixed = || Parser::with_storage(Fixed::<4>::new(), ParserConfig::new());
    assert_eq!(parse(fixed(), [&b"data: abcd\n\n"[..]]).events[0].data, "abcd");
    for stream in [&b"data: abcde\n\n"[..], b"id: 12\n\ndata: abc\n\n", b"data: ab\xff\n\n"] {
        let outcome = parse(fixed(), [stream]);
        assert_eq!(
            (outcome.events.len(), outcome.error.unwrap().kind()),
            (0, ParseErrorKind::StorageFull)
        );
    }
    assert!(fixed().resume_from("12345").is_err());
}

/// Each of these would take many minutes if a line cost the length of what is held.
#[test]
fn hostile_orders_of_lines_take_linear_time() {
    let (big, many) = ("x".repeat(4 << 20), 100_000);
    for (stream, data_len) in [
        (format!("data: {big}\n{}\n", "id: 1\nevent: e\ndata\n".repeat(many)), big.len() + many),
        (format!("event: {big}\n{}\n", "data\nid: 1\n".repeat(many)), many - 1),
        (format!("id: {big}\n{}\n", "id: \0\nevent: e\ndata\n".repeat(many)), many - 1),
    ] {
        assert_eq!(parse(Parser::new(), [stream.as_bytes()]).events[0].data.len(), data_len);
    }

    let (mut parser, mut total) = (Parser::new(), 0);
    let mut input = Bytes::from(format!("id: {big}\n\n{}", "data\n\n".repeat(many)));
    while let Some(event) = parser.next_owned(&mut input).unwrap() {
        total += event.last_event_id().len() as u64;
    }
    assert_eq!(total, big.len() as u64 * many as u64);
}

#[test]
fn the_line_layer_yields_every_field_and_marks_a_long_line() {
    let mut parser = LineParser::with_storage(Fixed::<10>::new());
    let input = &mut &b"\xef\xbb\xbfid: 1\rid\nx-y:  z:\r\n:0123456789\nretry: 5\n\n"[..];
    assert_eq!(parser.next_line(input), Some(Line::Field { name: b"id", value: b"1" }));
    assert_eq!(parser.next_line(input), Some(Line::Field { name: b"id", value: b"" }));
    assert_eq!(parser.next_line(input), Some(Line::Field { name: b"x-y", value: b" z:" }));
    assert_eq!(parser.next_line(input), Some(Line::TooLong(b":012345678")));
    assert_eq!(parser.next_line(input).unwrap().retry().unwrap().as_millis(), 5);
    assert_eq!(parser.next_line(input), Some(Line::Blank));
    assert_eq!(parser.next_line(input), None);
}

#[test]
fn a_refused_message_leaves_the_output_and_the_sender_unchanged() {
    let (mut sender, mut out) = (Sender::new(), Fixed::<56>::new());
    sender.send("abc", &mut out).unwrap();
    assert!(matches!(sender.send(&"x".repeat(50), &mut out), Err(EncodeError::Full(_))));
    assert!(matches!(sender.close(&mut out), Err(EncodeError::Full(_))));
    let failing = std::fmt::from_fn(|f| f.write_str("half").and(Err(std::fmt::Error)));
    assert_eq!(sender.send(Message::display(&failing), &mut out), Err(EncodeError::Serializer));
    for (field, value) in [("data", "x"), ("a:b", "x"), ("", "x"), ("a", "x\ndata: y")] {
        assert_eq!(
            sender.send(Message::new("").extension(field, value), &mut out),
            Err(EncodeError::InvalidExtension)
        );
    }
    assert_eq!((&out[..], sender.is_closed()), (&b"data: abc\n\n"[..], false));

    out.truncate(0);
    sender.close(&mut out).unwrap();
    assert!(sender.is_closed());
}

#[test]
fn a_reader_keeps_an_unfinished_event_only_on_request_and_after_a_clean_end() {
    for (keep, end, kept) in
        [(true, End::Input, true), (true, End::Broken, false), (false, End::Input, false)]
    {
        let (mut reader, now) =
            (Reader::new(ReaderConfig::new().keep_unfinished(keep)), Instant::ZERO);
        assert!(reader.next_event(now, &mut &b"data: a"[..]).is_none());
        reader.handle_end(now, end);
        assert_eq!(reader.deadline(), Some(now));
        if kept {
            assert!(
                matches!(reader.next_event(now, &mut &[][..]), Some(ReaderEvent::Message(it)) if it.data() == "a")
            );
        }
        match reader.next_event(now, &mut &[][..]) {
            Some(ReaderEvent::Closed(Ok(CloseReason::Ended))) if end == End::Input => {}
            Some(ReaderEvent::Closed(Err(Error::Broken))) if end == End::Broken => {}
            other => panic!("{other:?}"),
        }
        assert!(reader.next_event(now, &mut &b"\n\n"[..]).is_none() && reader.is_closed());
    }
}
