//! Both parsers equal a plain reading of the standard, chunking changes nothing, errors included,
//! and encoding round-trips.
//!
//! The first byte sets the limits and the chunking. The rest is the stream.

#![no_main]

#[path = "../../core/tests/sse/reference.rs"]
mod reference;

use drywire_core::Borrowed;
use drywire_core::sse::{Line, LineParser, Message, Parser, ParserConfig};
use reference::{EXTENSION, cut, interpret, parse};

const BOM: &[u8] = "\u{feff}".as_bytes();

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

    let max_line_bytes = usize::from(knob);
    let (mut parser, mut lines) =
        (LineParser::new(max_line_bytes), plain_lines(stream, max_line_bytes));
    for mut chunk in cut(stream, &sizes) {
        while let Some(line) = parser.next_line(&mut chunk) {
            assert_eq!(Some(line), lines.next());
        }
    }
    assert_eq!(lines.next(), None);
});

fn plain_lines(stream: &[u8], max_line_bytes: usize) -> impl Iterator<Item = Line<'_>> {
    // The start of a byte order mark is held back until the next byte decides.
    let is_undecided = BOM.starts_with(stream);
    let mut rest = if is_undecided { &[] } else { stream.strip_prefix(BOM).unwrap_or(stream) };
    std::iter::from_fn(move || {
        let len = rest.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(rest.len());
        let (line, end) = rest.split_at(len);
        rest = end.strip_prefix(b"\r\n").or(end.get(1..)).unwrap_or_default();
        let mut halves = line.splitn(2, |byte| *byte == b':');
        let (name, value) = (halves.next()?, halves.next().unwrap_or_default());
        let value = value.strip_prefix(b" ").unwrap_or(value);
        Some(match line {
            _ if len > max_line_bytes => Line::TooLong(&line[..max_line_bytes]),
            _ if end.is_empty() => return None,
            [] => Line::Blank,
            [b':', ..] => Line::Comment(value),
            _ => Line::Field { name, value },
        })
    })
}
