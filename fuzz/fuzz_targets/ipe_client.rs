//! Chunking changes nothing for the client, and each of its calls ends exactly once.

#![no_main]

use std::collections::BTreeSet;
use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::ipe::{Call, ClientConfig, ClientEvent, ClientSession};
use drywire_core::prelude::*;
use drywire_core::rpc::CallId;
use drywire_core::{End, Instant};

const HEAD: &str = "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n";
const HELLO: &str = "data: {\"method\":\"hello\",\"params\":{\"protocol_version\":\"1.0\"}}\n\n";

#[derive(Arbitrary, Debug)]
enum Step<'a> {
    Head,
    Hello,
    Call,
    Cancel(u8),
    Receive(&'a [u8]),
    Reply { id: u8, member: &'a str },
    Advance(u16),
    End(bool),
    Close,
    Shrink,
}

libfuzzer_sys::fuzz_target!(|script: (u8, Vec<Step<'_>>)| {
    assert_eq!(run(&script.1, usize::MAX), run(&script.1, usize::from(script.0 % 16) + 1));
});

fn run(steps: &[Step<'_>], chunk_bytes: usize) -> Vec<String> {
    let config = ClientConfig::new().max_calls(5).max_message_bytes(120).max_head_bytes(100);
    let (mut now, mut in_flight, mut seen) = (Instant::ZERO, BTreeSet::new(), Vec::new());
    let mut client = ClientSession::new(now, config).unwrap();
    let mut closes = 0;
    for step in steps.iter().chain([&Step::Close, &Step::Advance(u16::MAX)]) {
        let mut bytes = Vec::new();
        match *step {
            Step::Head => bytes = HEAD.into(),
            Step::Hello => bytes = HELLO.into(),
            Step::Call => in_flight.extend(client.call(now, &Call::get_feature_flags())),
            Step::Cancel(call) => {
                let call = CallId::new((call % 8).into());
                assert_eq!(client.cancel(call), in_flight.remove(&call));
            }
            Step::Receive(raw) => bytes = raw.into(),
            Step::Reply { id, member } => {
                bytes = format!("id: {}\ndata: {{\"result\":1{member}}}\n\n", id % 8).into();
            }
            Step::Advance(millis) => now += Duration::from_millis(millis.into()),
            Step::End(is_clean) => {
                client.handle_end(now, if is_clean { End::Input } else { End::Broken })
            }
            Step::Close => client.close(now),
            Step::Shrink => client.shrink(),
        }
        for mut chunk in bytes.chunks(chunk_bytes).chain([&[][..]]) {
            while let Some(event) = client.next_event(now, &mut chunk) {
                assert_eq!(closes, 0);
                match &event {
                    ClientEvent::Reply { call, .. } => assert!(in_flight.remove(call)),
                    ClientEvent::Closed(_) => closes += 1,
                    _ => {}
                }
                seen.push(format!("{event:?}"));
            }
            assert!(chunk.is_empty() && client.deadline().is_none_or(|at| now < at));
        }
    }
    assert!(closes == 1 && client.is_closed() && in_flight.is_empty());
    seen
}
