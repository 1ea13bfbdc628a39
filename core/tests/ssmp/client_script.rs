//! What must hold for a client session, whatever the server and the caller do. The fuzzer runs this too.

use std::collections::VecDeque;
use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::prelude::*;
use drywire_core::ssmp::{
    CallId, ClientConfig, ClientEvent, ClientSession, Decoder, Id, Login, Message, Payload,
    Request, SendError,
};
use drywire_core::{End, Fixed, Instant};

const LINES: [&str; 6] =
    ["200\n", "200\n", "404 no\n", "000 . PING\n", "000 . PONG\n", "000 b BCAST x\n"];

#[derive(Arbitrary, Debug)]
pub(crate) enum Step {
    /// A line that a real server might send now.
    Line(u8),
    Bytes(Vec<u8>),
    Send(u8, Vec<u8>),
    Write(u8),
    Advance(u8),
    Shrink,
    Stop(u8),
}

/// Gives the number of requests that were resolved.
pub(crate) fn run(script: &[Step]) -> usize {
    let (mut now, id) = (Instant::ZERO, Id::from_static("a"));
    let [input, output] = [const { Fixed::<64>::new() }; 2];
    let mut client =
        ClientSession::with_storage(input, output, now, Login::open(id), ClientConfig::new())
            .unwrap();
    let (mut pending, mut written) = (VecDeque::<CallId>::new(), Decoder::new());
    let (mut resolved, mut closes, mut has_written_close) = (0, 0, false);

    for step in [&Step::Line(0)].into_iter().chain(script).chain([&Step::Stop(1)]) {
        let mut input: &[u8] = &[];
        match step {
            Step::Line(line) => input = LINES[usize::from(*line) % LINES.len()].as_bytes(),
            Step::Bytes(bytes) => input = bytes,
            Step::Send(kind, bytes) => {
                let request = match (kind, Payload::new(bytes)) {
                    (0, _) => Request::Close,
                    (1..32, _) => Request::Ping,
                    (_, Ok(payload)) => Request::Ucast { to: id, payload },
                    (_, Err(_)) => Request::Subscribe { topic: id, presence: true },
                };
                let before = client.output().to_vec();
                match client.send(request) {
                    Ok(call) => pending.extend(call),
                    Err(error) => {
                        assert_eq!(client.output(), before);
                        assert!(error != SendError::Full || !before.is_empty());
                    }
                }
            }
            Step::Write(count) => {
                let count = client.output().len().min(usize::from(*count));
                let mut bytes = &client.output()[..count];
                while let Some(message) = written.next_message(&mut bytes).unwrap() {
                    assert!(!has_written_close && matches!(message, Message::Request(_)));
                    has_written_close = message == Message::Request(Request::Close);
                }
                client.consume_output(count);
            }
            Step::Advance(tenths) => now += Duration::from_millis(100) * u32::from(*tenths),
            Step::Shrink => client.shrink(),
            Step::Stop(0) => client.handle_end(now, End::Input),
            Step::Stop(1) => client.handle_end(now, End::Broken),
            Step::Stop(2..32) => client.close(now),
            Step::Stop(_) => client.handle_end(now, End::Output),
        }
        while let Some(event) = client.next_event(now, &mut input) {
            assert_eq!(closes, 0, "an event follows the close");
            match event {
                ClientEvent::Response(call, _) | ClientEvent::Unanswered(call) => {
                    assert_eq!(pending.pop_front(), Some(call));
                    resolved += 1;
                }
                ClientEvent::Closed(_) => closes += 1,
                _ => {}
            }
        }
        assert!(input.is_empty());
        assert_eq!(client.deadline().is_some_and(|at| at > now), !client.is_closed());
    }
    assert_eq!((closes, pending.len()), (1, 0));
    resolved
}
