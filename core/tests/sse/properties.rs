use drywire_core::sse::{Line, LineParser, Message, Parser, ParserConfig, encode_comment};
use drywire_core::{Borrowed, Fixed};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::reference::{EXTENSION, cut, interpret, parse};

const CONFIG: ParserConfig = ParserConfig::new().extension_field(EXTENSION);

#[rustfmt::skip]
const PIECES: &[&[u8]] = &[
    b"\ndata: ", b"\ndata:", b"\rdata", b"\nevent: ", b"\nevent", b"\nid: ", b"\r\nid:", b"\nid", b"\nretry:",
    b"\ndata-x: ", b"data: ", b"\n", b"\n", b"\n\n", b"\r", b"\r\n", b"\r\r", b":", b" ", b"\0", b"7", b"a", b"some text",
    b"99999999999999999999", b"\xef\xbb\xbf", b"\xef\xbb", b"\xe4\xbd\xa0", b"\xe4\xbd", b"\xff", b"\xf0\x9f\x98",
];

fn stream() -> impl Strategy<Value = Vec<u8>> {
    vec(select(PIECES), 0..48).prop_map(|pieces| pieces.concat())
}

fn sizes() -> impl Strategy<Value = Vec<u8>> {
    vec(0..12u8, 0..48)
}

fn lines(chunks: Vec<&[u8]>, limit: usize) -> Vec<String> {
    let (mut parser, mut lines) = (LineParser::new(limit), Vec::new());
    for mut chunk in chunks {
        while let Some(line) = parser.next_line(&mut chunk) {
            lines.push(format!("{line:?}"));
        }
    }
    lines
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_chunking_on_any_storage_reads_as_the_standard_does(stream in stream(), sizes in sizes()) {
        let expected = interpret(&stream);
        prop_assert_eq!(&parse(Parser::with_config(CONFIG), [&stream[..]]), &expected);
        prop_assert_eq!(&parse(Parser::with_config(CONFIG), cut(&stream, &sizes)), &expected);
        let fixed = Parser::with_storage(Fixed::<2048>::new(), CONFIG);
        prop_assert_eq!(&parse(fixed, cut(&stream, &sizes)), &expected);
    }

    #[test]
    fn a_limit_is_met_at_the_same_byte_whatever_the_chunking(
        stream in stream(), sizes in sizes(), limit in 0..40usize, capacity in 0..60usize,
    ) {
        let run = |chunks: Vec<&[u8]>| {
            let slice = &mut vec![0; capacity];
            parse(Parser::with_storage(Borrowed::new(slice), CONFIG.max_event_bytes(limit)), chunks)
        };
        let whole = run(vec![&stream]);
        prop_assert_eq!(&run(cut(&stream, &sizes)), &whole);
        prop_assert_eq!(&run(stream.chunks(1).collect()), &whole);
        prop_assert!(interpret(&stream).events.starts_with(&whole.events));
    }

    #[test]
    fn lines_do_not_depend_on_chunking(stream in stream(), sizes in sizes(), limit in 0..30usize) {
        prop_assert_eq!(lines(cut(&stream, &sizes), limit), lines(vec![&stream], limit));
    }

    #[test]
    fn a_message_survives_the_round_trip(
        data in "[ a:\r\n\0\u{feff}\u{2028}你]{0,12}", name in "[ a:\0你]{1,4}", id in "[ a:你]{0,4}", extension in "[ a:]{0,3}",
    ) {
        let mut wire = Vec::new();
        Message::new(&data).name(&name).id(&id).extension(EXTENSION, &extension).encode(&mut wire).unwrap();
        let events = interpret(&wire).events;
        let seen: Vec<_> = events.into_iter().map(|it| (it.name, it.id, it.data, it.extension)).collect();
        prop_assert_eq!(seen, [(name, id, data.replace("\r\n", "\n").replace('\r', "\n"), Some(extension))]);
    }

    #[test]
    fn a_serializer_may_write_in_any_pieces(pieces in vec("[a\r\n]{0,3}", 0..6)) {
        let (mut streamed, mut whole) = (Vec::new(), Vec::new());
        let serializer = std::fmt::from_fn(|f| pieces.iter().try_for_each(|piece| f.write_str(piece)));
        Message::display(&serializer).encode(&mut streamed).unwrap();
        Message::new(&pieces.concat()).encode(&mut whole).unwrap();
        prop_assert_eq!(streamed, whole);
    }

    #[test]
    fn a_comment_injects_no_field(text in stream()) {
        let (mut wire, mut parser) = (Vec::new(), LineParser::new(usize::MAX));
        encode_comment(&String::from_utf8_lossy(&text), &mut wire).unwrap();
        let mut input = wire.strip_suffix(b"\n").unwrap();
        while let Some(line) = parser.next_line(&mut input) {
            prop_assert!(matches!(line, Line::Comment(_)), "{:?}", line);
        }
    }
}
