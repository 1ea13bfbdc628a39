use drywire_embedded::sse::{Event, Events, Reader, ReaderConfig, ReaderEvent};
use drywire_embedded::{Connection, Fixed, IoError};
use embedded_io_async::ErrorKind;

use crate::peer::{Peer, poll_at_most, settle};

type Driver<'a> = Events<'a, Fixed<64>, &'a Peer>;

fn open<'a>(peer: &'a Peer, buffer: &'a mut [u8]) -> Driver<'a> {
    let reader = Reader::with_storage(Fixed::new(), ReaderConfig::new().smcp(true));
    Events::over(Connection::read_only(peer, buffer), reader)
}

fn show(event: ReaderEvent<Event<'_>>) -> String {
    match event {
        ReaderEvent::Message(event) => format!("{} {}", event.last_event_id(), event.data()),
        ReaderEvent::ControlError(error) => error.kind().as_str().into(),
        ReaderEvent::Closed(Ok(reason)) => format!("{reason:?}"),
        ReaderEvent::Closed(Err(error)) => error.to_string(),
        other => panic!("{other:?}"),
    }
}

fn drain(events: &mut Driver<'_>) -> Vec<String> {
    std::iter::from_fn(|| settle(events.next_event())?.map(show)).collect()
}

#[test]
fn smcp_closes_the_stream_whatever_the_size_of_the_read_buffer() {
    for size in 1..=160 {
        let (peer, mut buffer) = (Peer::default(), vec![0; size]);
        peer.say("id: 1\ndata: é\r\n\r\nevent: __MAGIC_EVENT__\ndata: {\n\n");
        peer.say("event: __MAGIC_EVENT__\ndata: {\"v\":1,\"op\":\"close\"}\n\ndata: late\n\n");
        let mut events = open(&peer, &mut buffer);
        assert_eq!(drain(&mut events), ["1 é", "json", "Requested(Server)"]);
        assert!(matches!(settle(events.next_event()), Some(None)));
    }
}

#[test]
fn an_event_too_large_for_the_storage_is_an_error_and_is_not_cut() {
    let (peer, mut buffer) = (Peer::default(), [0; 16]);
    peer.say(&format!("data: {}\n\n", "x".repeat(65)));
    let error = "event at byte 70 exceeds the parser's fixed storage (64)";
    assert_eq!(drain(&mut open(&peer, &mut buffer)), [error]);
}

#[test]
fn a_broken_stream_names_its_cause_and_the_reader_resumes_on_another() {
    let (peer, mut buffer) = (Peer::default(), [0; 16]);
    peer.say("id: 1\ndata: a\n\nid: 2\ndata: cut");
    peer.fail_read(ErrorKind::ConnectionReset);
    let mut events = open(&peer, &mut buffer);
    assert_eq!(drain(&mut events), ["1 a", &drywire_embedded::sse::Error::Broken.to_string()]);
    assert_eq!(events.take_error(), Some(IoError::Read(ErrorKind::ConnectionReset)));

    let mut reader = events.into_machine();
    reader.reset();
    peer.say("data: b\n\n");
    peer.end();
    let mut events = Events::over(Connection::read_only(&peer, &mut buffer), reader);
    assert_eq!(drain(&mut events), ["1 b", "Ended"]);
}

#[test]
fn a_local_close_does_not_wait_for_the_server() {
    let (peer, mut buffer) = (Peer::default(), [0; 16]);
    let mut events = open(&peer, &mut buffer);
    assert!(drain(&mut events).is_empty());
    events.close();
    assert_eq!(drain(&mut events), ["Requested(Client)"]);
}

#[test]
fn a_flood_of_comments_lets_other_tasks_run() {
    let (peer, mut buffer) = (Peer::default(), [0; 16]);
    peer.say(&":\n".repeat(1000));
    peer.say("data: a\n\n");
    let mut events = open(&peer, &mut buffer);
    assert!(poll_at_most(1, events.next_event()).is_pending());
    assert_eq!(drain(&mut events), [" a"]);
}

#[test]
#[should_panic = "needs at least one byte"]
fn an_empty_read_buffer_is_not_taken_for_the_end_of_the_stream() {
    open(&Peer::default(), &mut []);
}
