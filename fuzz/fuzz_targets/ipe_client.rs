//! Chunking changes nothing for the client, and each of its calls ends exactly once.

#![no_main]

use std::collections::BTreeSet;
use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::ipe::{
    Call, ClientConfig, ClientEvent, ClientSession, Encoding, Hello, TreeOptions,
};
use drywire_core::prelude::*;
use drywire_core::rpc::{CallId, Json, Message};
use drywire_core::sse;
use drywire_core::{End, Instant};
use drywire_fuzz_support::{Script, check_chunking, chunks, rest, rest_as_text};

const HEAD: &str = "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n";

#[derive(Arbitrary, Debug)]
enum Step<'a> {
    Head,
    Hello(Hello),
    Call(Call<Json<'static>>),
    Cancel(u8),
    Receive(#[arbitrary(with = rest)] &'a [u8]),
    Message(Encoding, Message<'a>),
    Reply {
        id: u8,
        #[arbitrary(with = rest_as_text)]
        result: &'a str,
    },
    Write(u8),
    Advance(u16),
    End(bool),
    Close,
    Shrink,
}

libfuzzer_sys::fuzz_target!(|input: (u8, Script<Step<'_>>)| {
    check_chunking(input.0, |chunk_bytes| run(&input.1.0, chunk_bytes));
});

fn run(steps: &[Step<'_>], chunk_bytes: usize) -> Vec<String> {
    let config = ClientConfig::new().max_calls(5).max_message_bytes(300).max_head_bytes(100);
    let config = config.max_queue_bytes(600);
    let (mut now, mut in_flight, mut seen) = (Instant::ZERO, BTreeSet::new(), Vec::new());
    let mut client = ClientSession::new(now, config).unwrap();
    let mut closes = 0;
    for step in steps.iter().chain([&Step::Close, &Step::Advance(u16::MAX)]) {
        let mut bytes = Vec::new();
        match *step {
            Step::Head => bytes = HEAD.into(),
            Step::Hello(ref hello) => {
                let params = Json::serialize(hello).unwrap();
                bytes = format!("data: {{\"method\":\"hello\",\"params\":{params}}}\n\n").into();
            }
            Step::Call(ref call) => in_flight.extend(client.call(now, call)),
            Step::Cancel(call) => {
                let call = CallId::new((call % 8).into());
                assert_eq!(client.cancel(call), in_flight.remove(&call));
            }
            Step::Receive(raw) => bytes = raw.into(),
            Step::Message(encoding, ref message) => {
                if let Some(data) = encoding.encode(&message.to_string()) {
                    let block =
                        sse::Message::new(&data).extension(Encoding::FIELD, encoding.name());
                    block.encode(&mut bytes).unwrap();
                }
            }
            Step::Write(count) => client.consume_output(count.into()),
            Step::Reply { id, result } => {
                bytes = format!("id: {}\ndata: {{\"result\":{result}}}\n\n", id % 8).into();
            }
            Step::Advance(millis) => now += Duration::from_millis(millis.into()),
            Step::End(is_clean) => {
                client.handle_end(now, if is_clean { End::Input } else { End::Broken })
            }
            Step::Close => client.close(now),
            Step::Shrink => client.shrink(),
        }
        for mut chunk in chunks(&bytes, chunk_bytes) {
            while let Some(event) = client.next_event(now, &mut chunk) {
                assert_eq!(closes, 0);
                match &event {
                    ClientEvent::Reply { call, result, .. } => {
                        assert!(in_flight.remove(call));
                        result.iter().for_each(read_as_each_type);
                    }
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

/// Nothing but a plain `allow` may be read as one.
fn read_as_each_type(result: &Json<'_>) {
    if let Ok(decision) = Call::evaluate(&[], ()).read(result.clone()) {
        let word: String = result.get("decision").unwrap().deserialize().unwrap();
        assert_eq!(word, if decision.is_allowed() { "allow" } else { "deny" });
    }
    _ = Call::subscribe(&[]).read(result.clone());
    _ = Call::update_data("", ()).read(result.clone());
    _ = Call::get_subtree("", TreeOptions::new()).read(result.clone());
    _ = Call::get_feature_flags().read(result.clone());
}
