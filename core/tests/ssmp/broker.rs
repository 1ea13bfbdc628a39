//! The host's side of a broker.

use drywire_core::prelude::*;
use drywire_core::ssmp::{Broker, BrokerConfig, BrokerEvent, Event, Id, OwnedBrokerEvent, Peer};
use drywire_core::{ConnectionId, End, Input, Instant, Status};

pub(crate) const NOW: Instant = Instant::ZERO;

pub(crate) fn broker(configure: impl FnOnce(BrokerConfig) -> BrokerConfig) -> Broker {
    Broker::new(configure(BrokerConfig::new().open(true)), 0)
}

/// Connects, sends `text`, and discards all that comes of it.
pub(crate) fn join(broker: &mut Broker, text: &str) -> ConnectionId {
    let connection = broker.accept(NOW, Peer::plain()).unwrap();
    send(broker, connection, text);
    take(broker, connection);
    connection
}

fn send(broker: &mut Broker, connection: ConnectionId, text: &str) -> Vec<OwnedBrokerEvent> {
    let mut input = Input::new(connection, text.as_bytes());
    std::iter::from_fn(|| broker.next_event(NOW, &mut input).map(BrokerEvent::into_owned)).collect()
}

fn take(broker: &mut Broker, connection: ConnectionId) -> String {
    String::from_utf8(broker.take_output(connection).unwrap_or_default().into()).unwrap()
}

/// All that a bus between two brokers has to do.
fn send_bridged(here: &mut Broker, there: &mut Broker, connection: ConnectionId, text: &str) {
    let (mut input, there) = (Input::new(connection, text.as_bytes()), there.router_mut());
    while let Some(event) = here.next_event(NOW, &mut input) {
        let BrokerEvent::Published(_, event, here) = event else { continue };
        match event {
            Event::Mcast { from, topic, payload } => there.mcast(from, topic, payload),
            Event::Bcast { from, payload } => {
                there.bcast(from, here.topics_of(connection), payload)
            }
            Event::Ucast { from, to, payload } if here.connection_of(to).is_none() => {
                there.ucast(from, to, payload);
            }
            _ => {}
        }
    }
}

#[test]
fn two_brokers_joined_in_memory_carry_messages_across_once() {
    let [mut east, mut west] =
        [(); 2].map(|()| broker(|it| it.report_traffic(true).relay_ucast(true)));
    let ann = join(&mut east, "LOGIN ann open\nSUBSCRIBE t\nSUBSCRIBE u\n");
    let amy = join(&mut east, "LOGIN amy open\nSUBSCRIBE t\n");
    let bob = join(&mut west, "LOGIN bob open\nSUBSCRIBE t\nSUBSCRIBE u\n");

    send_bridged(&mut east, &mut west, ann, "MCAST t \0\x01a\n\nBCAST b\nUCAST bob c\nUCAST . d\n");
    assert_eq!(take(&mut east, ann), "200\n200\n200\n404\n");
    assert_eq!(take(&mut east, amy), "000 ann MCAST t \0\x01a\n\n000 ann BCAST b\n");
    assert_eq!(
        take(&mut west, bob),
        "000 ann MCAST t \0\x01a\n\n000 ann BCAST b\n000 ann UCAST bob c\n"
    );
    assert_eq!(send(&mut west, bob, ""), [], "what the host publishes must not echo");

    send_bridged(&mut west, &mut east, bob, "MCAST u back\n");
    assert_eq!(take(&mut east, ann), "000 bob MCAST u back\n");
}

#[test]
fn a_host_replies_while_it_holds_the_event_even_one_that_straddled_two_reads() {
    let mut broker = broker(|it| it.host_scheme(Id::from_static("key")).relay_ucast(true));
    let ann = broker.accept(NOW, Peer::plain()).unwrap();
    for chunk in b"LOGIN ann key k\nUCAST bot ping\n".chunks(7) {
        let mut input = Input::new(ann, chunk);
        while let Some(event) = broker.next_event(NOW, &mut input) {
            match event {
                BrokerEvent::Login(connection, login, router) => {
                    router.decide_login(NOW, connection, login.has_secret(b"k"));
                }
                BrokerEvent::Published(_, Event::Ucast { from, to, payload }, router) => {
                    assert!(router.ucast(to, from, payload));
                }
                _ => {}
            }
        }
    }
    assert_eq!(take(&mut broker, ann), "200\n200\n000 bot UCAST ann ping\n");
}

#[test]
fn the_host_hears_of_a_takeover_in_order_and_of_each_end_once() {
    let mut broker = broker(|it| it);
    let (old, new) = (join(&mut broker, "LOGIN a open\n"), join(&mut broker, ""));
    let name = |connection| if connection == old { "old" } else { "new" };
    let hear = |broker: &mut Broker, from, text| -> Vec<String> {
        let tell = |event| match event {
            OwnedBrokerEvent::LoggedIn { connection, id, .. } => {
                format!("{} is {id}", name(connection))
            }
            OwnedBrokerEvent::LoggedOut { connection, id, .. } => {
                format!("{} was {id}", name(connection))
            }
            OwnedBrokerEvent::Disconnected { connection, reason, .. } => {
                format!("{} went: {reason:?}", name(connection))
            }
            other => format!("{other:?}"),
        };
        send(broker, from, text).into_iter().map(tell).collect()
    };
    assert_eq!(hear(&mut broker, new, "LOGIN a open\n"), ["old was a", "new is a"]);
    broker.handle_end(NOW, old, End::Broken);
    assert_eq!(hear(&mut broker, old, ""), ["old went: Ok(Replaced)"]);

    broker.close(NOW);
    assert_eq!(hear(&mut broker, new, ""), ["new was a"]);
    broker.handle_end(NOW, new, End::Broken);
    assert_eq!(hear(&mut broker, new, ""), ["new went: Ok(Dismissed)", "Closed"]);
    assert!(broker.is_closed() && send(&mut broker, new, "PING\n").is_empty());
}

#[test]
fn senders_that_wait_for_a_round_of_writing_take_turns() {
    let mut broker = broker(|it| it.max_queue_bytes(400));
    let reader = join(&mut broker, "LOGIN r open\n");
    let mut order =
        Vec::from(["a", "b", "c"].map(|id| join(&mut broker, &format!("LOGIN {id} open\n"))));
    while broker.next_ready().is_some() {}

    let (flood, mut heard) = (format!("UCAST r {}\n", "x".repeat(100)).repeat(9), String::new());
    for _ in 0..3 {
        for sender in &order {
            send(&mut broker, *sender, &flood);
            assert_eq!(broker.status(*sender), Status::Paused);
        }
        order.clear();
        while let Some(ready) = broker.next_ready() {
            heard.extend(take(&mut broker, ready).split(' ').nth(1));
            order
                .extend((ready != reader && broker.status(ready) == Status::Open).then_some(ready));
        }
    }
    assert_eq!(heard, "abc");
}

#[test]
fn a_flood_of_costly_broadcasts_that_reach_nobody_still_gives_way() {
    let mut broker = broker(|it| it);
    let topics: String = (0..4096).map(|n| format!("SUBSCRIBE t{n}\n")).collect();
    let flooder = join(&mut broker, &format!("LOGIN a open\n{topics}"));
    assert_eq!(broker.router_mut().topic_count(), 4096);

    send(&mut broker, flooder, &"BCAST x\n".repeat(1000));
    assert_eq!(broker.status(flooder), Status::Paused);
    assert!(take(&mut broker, flooder).lines().count() < 100);
    while broker.next_ready().is_some() {}
    assert_eq!(broker.status(flooder), Status::Open);
}

#[test]
fn a_run_of_ucasts_follows_the_id_and_not_the_connection_that_had_it() {
    let mut broker = broker(|it| it);
    let (ann, old) = (join(&mut broker, "LOGIN ann open\n"), join(&mut broker, "LOGIN bob open\n"));
    send(&mut broker, ann, "UCAST bob 1\nUCAST bo 2\nUCAST bob 3\n");
    let new = join(&mut broker, "LOGIN bob open\n");
    send(&mut broker, ann, "UCAST bob 4\n");
    send(&mut broker, new, "CLOSE\n");
    send(&mut broker, ann, "UCAST bob 5\n");

    assert_eq!(take(&mut broker, old), "000 ann UCAST bob 1\n000 ann UCAST bob 3\n");
    assert_eq!(take(&mut broker, new), "000 ann UCAST bob 4\n200\n");
    assert_eq!(take(&mut broker, ann), "200\n404\n200\n200\n404\n");
}
