use allocation_counter::measure;
use drywire_core::prelude::*;
use drywire_core::sse::{Channel, ChannelConfig, LineParser, Parser, Peer};
use drywire_core::{End, Input, Instant};

fn count_events(parser: &mut Parser, stream: &[u8], chunk_bytes: usize) -> usize {
    let mut count = 0;
    for mut chunk in stream.chunks(chunk_bytes) {
        while parser.next_event(&mut chunk).unwrap().is_some() {
            count += 1;
        }
    }
    count
}

#[test]
fn a_new_parser_and_a_warm_one_allocate_nothing() {
    assert_eq!(measure(|| drop(Parser::new())).count_total, 0);
    let stream =
        b"id: 12\r\nevent: e\r\n: c\r\ndata: one\r\ndata: tw\xff\r\n\r\ndata: x\n\n".repeat(20);
    for chunk_bytes in [1, 7, 1460] {
        let mut parser = Parser::new();
        count_events(&mut parser, &stream, chunk_bytes);
        let warm = measure(|| assert_eq!(count_events(&mut parser, &stream, chunk_bytes), 40));
        assert_eq!(warm.count_total, 0);
    }
}

#[test]
fn shrinking_gives_a_large_events_buffer_back() {
    let (mut parser, stream) = (Parser::new(), format!("data: {}\n\n", "x".repeat(1 << 20)));
    let used = measure(|| {
        assert_eq!(count_events(&mut parser, stream.as_bytes(), 4096), 1);
        parser.shrink();
    });
    assert_eq!(used.bytes_current, 0);
}

#[test]
fn endless_lines_that_carry_no_event_are_skipped_in_constant_memory() {
    let filler = [b'1'; 4096];
    for start in [&b":"[..], b"unknown: ", b"nocolon", b"retry: ", b"id: \0"] {
        let (mut parser, mut lines) = (Parser::new(), LineParser::new(64));
        let used = measure(|| {
            for chunk in [start].into_iter().chain([&filler[..]; 256]) {
                assert!(parser.next_event(&mut { chunk }).unwrap().is_none());
                lines.next_line(&mut { chunk });
            }
        });
        assert!(used.bytes_max <= 128, "{used:?}");
    }
}

#[test]
fn a_channel_stores_an_event_once_and_forgets_what_nobody_needs() {
    let (now, data) = (Instant::ZERO, "x".repeat(10_000));
    let mut channel = Channel::new(ChannelConfig::new().history(4).max_queue_bytes(200_000));
    for _ in 0..100 {
        channel.accept(now, Peer::default()).unwrap();
    }
    let used = measure(|| {
        for _ in 0..2000 {
            channel.publish(now, &data).unwrap();
            let passing = channel.accept(now, Peer::default()).unwrap();
            while channel.take_output(passing).is_some() {}
            channel.handle_end(now, passing, End::Broken);
            while channel.next_event(now, &mut Input::none()).is_some()
                || channel.next_ready().is_some()
            {}
        }
    });
    assert_eq!(channel.connection_count(), 0);
    assert!(used.bytes_max < 1 << 20, "{used:?}");
}
