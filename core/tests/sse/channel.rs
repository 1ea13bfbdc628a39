use std::time::Duration;

use drywire_core::prelude::*;
use drywire_core::sse::{Channel, ChannelConfig, EncodeError, Peer};
use drywire_core::{ConnectionId, Input, Instant, Status};

use crate::reference::interpret;

const START: Instant = Instant::ZERO;

fn subscribe(channel: &mut Channel, last_event_id: &str) -> ConnectionId {
    channel.accept(START, Peer::new(Some(last_event_id.as_bytes()))).unwrap()
}

#[test]
fn subscribers_that_keep_up_share_one_copy_of_an_event() {
    let mut channel = Channel::new(ChannelConfig::new());
    let subscribers = [subscribe(&mut channel, ""), subscribe(&mut channel, "")];
    channel.publish(START, "x").unwrap();
    let [first, second] =
        subscribers.map(|id| std::iter::from_fn(|| channel.take_output(id)).last().unwrap());
    assert_eq!((&first[..], first.as_ptr()), (&b"id: 1\ndata: x\n\n"[..], second.as_ptr()));
}

#[test]
fn readers_of_any_pace_get_every_event_in_order_while_the_log_is_trimmed() {
    let mut channel =
        Channel::new(ChannelConfig::new().history(3).keep_alive(Some(Duration::from_millis(1))));
    let mut readers =
        [40, 700, 5000].map(|pace| (subscribe(&mut channel, ""), pace, Vec::<u8>::new()));
    let expected: Vec<_> =
        (0..1500).map(|number| format!("{number:0>width$}", width = number % 900)).collect();
    for tick in 0..20_000 {
        let now = Instant::from_millis(tick as u64);
        if let Some(data) = expected.get(tick / 2).filter(|_| tick % 2 == 0) {
            channel.publish(now, data).unwrap();
        }
        channel.next_event(now, &mut Input::none());
        for (id, pace, received) in &mut readers {
            let piece = channel.output(*id).chunks(*pace).next().unwrap_or(&[]);
            received.extend(piece);
            channel.consume_output(*id, piece.len());
        }
    }
    for (_, _, received) in readers {
        assert!(interpret(&received).events.iter().map(|event| &event.data).eq(&expected));
    }
}

#[test]
fn an_id_prefix_tells_one_run_from_another() {
    let mut channel = Channel::new(ChannelConfig::new().id_prefix("b-"));
    assert_eq!(channel.publish(START, "one"), Ok("b-1"));
    channel.publish(START, "two").unwrap();
    let stale = subscribe(&mut channel, "a-1");
    assert_eq!(
        std::iter::from_fn(|| channel.take_output(stale)).collect::<Vec<_>>(),
        [":open\n\n"]
    );
}

#[test]
fn replays_share_a_total_limit_and_the_largest_is_dropped() {
    let config =
        ChannelConfig::new().host_replay(Duration::from_secs(1)).max_total_queue_bytes(1000);
    let mut channel = Channel::new(config);
    let (large, small) = (subscribe(&mut channel, "old"), subscribe(&mut channel, "old"));
    channel.replay(START, large, &"x".repeat(700)).unwrap();
    channel.replay(START, small, &"x".repeat(400)).unwrap();
    assert_eq!((channel.status(large), channel.status(small)), (Status::Closed, Status::Open));
    assert_eq!(channel.replay(START, large, "x"), Err(EncodeError::Closed));
}

#[test]
fn a_closing_channel_waits_for_a_slow_reader_as_long_as_it_moves() {
    let mut channel = Channel::new(ChannelConfig::new());
    let slow = subscribe(&mut channel, "");
    channel.publish(START, &"x".repeat(100)).unwrap();
    channel.close(START);
    let mut status_at = |seconds: u64, read| {
        channel.consume_output(slow, read);
        channel.next_event(Instant::from_millis(seconds * 1000), &mut Input::none());
        channel.status(slow)
    };
    assert_eq!([status_at(5, 1), status_at(10, 1), status_at(14, 0)], [Status::Finishing; 3]);
    assert_eq!(status_at(15, 0), Status::Closed);
}

/// The second at which a closing channel drops a subscriber that reads nothing.
fn second_of_drop(replay_timeout: u64, replay_ends: Option<u64>) -> Option<u64> {
    let config = ChannelConfig::new().host_replay(Duration::from_secs(replay_timeout));
    let mut channel = Channel::new(config);
    let subscriber = subscribe(&mut channel, "old");
    channel.close(START);
    (0..100).find(|&second| {
        if replay_ends == Some(second) {
            channel.finish_replay(subscriber);
        }
        channel.next_event(Instant::from_millis(second * 1000), &mut Input::none());
        channel.status(subscriber) == Status::Closed
    })
}

#[test]
fn a_close_does_not_move_the_deadline_of_a_replay() {
    assert_eq!([second_of_drop(2, None), second_of_drop(60, None)], [Some(2), Some(60)]);
}

#[test]
fn the_close_timeout_runs_from_the_end_of_a_replay() {
    let drops = [(2, 1), (60, 4), (60, 10)].map(|(limit, end)| second_of_drop(limit, Some(end)));
    assert_eq!(drops, [Some(6), Some(9), Some(15)]);
}

#[test]
fn shrinking_a_closing_channel_drops_no_subscriber_for_the_close_message() {
    let mut channel = Channel::new(ChannelConfig::new().smcp(true).max_queue_bytes(100));
    let subscriber = subscribe(&mut channel, "");
    channel.publish(START, &"x".repeat(70)).unwrap();
    channel.close(START);
    channel.shrink();
    let stream: Vec<u8> =
        std::iter::from_fn(|| channel.take_output(subscriber)).flatten().collect();
    assert!(stream.ends_with(b"\"op\":\"close\"}\n\n"), "{}", stream.escape_ascii());
}
