//! What a `Sender` accepts arrives as one event, and a refusal writes nothing. At any chunking, a
//! `Reader` reports what a `Handler` makes of the whole stream, and then closes once.

#![no_main]

use arbitrary::Arbitrary;
use drywire_core::prelude::*;
use drywire_core::smcp::{EVENT_NAME, Handler, HandlerEvent, Sender};
use drywire_core::sse::{
    CloseReason, EncodeError, Message, Parser, Reader, ReaderConfig, ReaderEvent,
};
use drywire_core::{End, Fixed, Instant};
use drywire_fuzz_support::{Script, chunks, rest, rest_as_text};

#[derive(Arbitrary, Debug)]
enum Step<'a> {
    Send(Message<'a>),
    /// Labels that nobody has checked.
    Forge {
        id: &'a str,
        #[arbitrary(with = rest_as_text)]
        name: &'a str,
    },
    Close,
    Flush,
    /// These two go round the sender.
    Control(#[arbitrary(with = rest_as_text)] &'a str),
    Bytes(#[arbitrary(with = rest)] &'a [u8]),
}

libfuzzer_sys::fuzz_target!(|input: (u8, bool, Script<Step<'_>>)| {
    let (knob, keep_unfinished, Script(steps)) = input;
    let stream = write(&steps);
    assert_eq!(
        read(&stream, keep_unfinished, usize::from(knob) + 1),
        handle(&stream, keep_unfinished)
    );
});

fn write(steps: &[Step<'_>]) -> Vec<u8> {
    let (mut sender, mut out, mut stream) = (Sender::new(), Fixed::<128>::new(), Vec::new());
    for step in steps.iter().chain([&Step::Flush]) {
        let (before, was_closed) = (out.len(), sender.is_closed());
        let result = match *step {
            Step::Send(message) => sender.send(message, &mut out).inspect_err(|error| {
                assert!(matches!(error, EncodeError::Closed | EncodeError::Full(_)));
            }),
            Step::Forge { id, name } => sender.send(Message::new("").name(name).id(id), &mut out),
            Step::Close => sender.close(&mut out),
            _ => {
                stream.extend(std::mem::replace(&mut out, Fixed::new()).iter());
                match *step {
                    Step::Control(data) => {
                        Message::new(data).name(EVENT_NAME).encode(&mut stream).unwrap();
                    }
                    Step::Bytes(bytes) => stream.extend(bytes),
                    _ => {}
                }
                continue;
            }
        };
        let is_close = matches!(step, Step::Close);
        assert_eq!(result == Err(EncodeError::Closed), was_closed && !is_close);
        assert_eq!(sender.is_closed(), was_closed || is_close && result.is_ok());
        let (mut parser, mut written) = (Parser::new(), &out[before..]);
        if result.is_ok() && !was_closed {
            let event = parser.next_event(&mut written).unwrap().unwrap();
            match (Handler::new().handle_event(event), step) {
                (Some(HandlerEvent::Message(event)), Step::Forge { id, name }) => {
                    let name = if name.is_empty() { "message" } else { name };
                    assert_eq!((event.name(), event.id(), event.data()), (name, Some(*id), ""));
                }
                (Some(HandlerEvent::Message(_)), Step::Send(_)) => {}
                (Some(HandlerEvent::Closed(_)), Step::Close) => {}
                other => panic!("{other:?}"),
            }
        }
        assert!(written.is_empty());
    }
    stream
}

fn handle(mut stream: &[u8], keep_unfinished: bool) -> Vec<String> {
    let (mut parser, mut handler, mut seen) = (Parser::new(), Handler::new(), Vec::new());
    while let Some(event) = parser.next_event(&mut stream).unwrap() {
        seen.extend(handler.handle_event(event).map(|event| format!("{event:?}")));
    }
    if let Some(event) = parser.finish().unwrap().filter(|_| keep_unfinished) {
        seen.extend(handler.handle_event(event).map(|event| format!("{event:?}")));
    }
    if !handler.is_closed() {
        seen.push("Closed(Ok(Ended))".into());
    }
    seen
}

fn read(stream: &[u8], keep_unfinished: bool, chunk_bytes: usize) -> Vec<String> {
    let config = ReaderConfig::new().smcp(true).keep_unfinished(keep_unfinished);
    let (mut reader, mut seen) = (Reader::new(config), Vec::new());
    for mut chunk in chunks(stream, chunk_bytes) {
        if chunk.is_empty() {
            reader.handle_end(Instant::ZERO, End::Input);
        }
        while let Some(event) = reader.next_event(Instant::ZERO, &mut chunk) {
            seen.push(match event {
                ReaderEvent::Closed(Ok(CloseReason::Requested(by))) => format!("Closed({by:?})"),
                other => format!("{other:?}"),
            });
        }
        assert!(chunk.is_empty() && reader.deadline().is_none());
        reader.shrink();
    }
    assert!(reader.is_closed());
    seen
}
