use allocation_counter::measure;
use drywire_core::prelude::*;
use drywire_core::ssmp::Broker;
use drywire_core::{ConnectionId, End, Input};

use crate::broker::{NOW, broker, join};

/// Offers `bytes` in pieces, writes all output, and says how many bytes that was.
fn pump(broker: &mut Broker, from: ConnectionId, bytes: &[u8]) -> usize {
    let mut written = 0;
    for chunk in bytes.chunks(100) {
        let mut input = Input::new(from, chunk);
        while broker.next_event(NOW, &mut input).is_some() {}
        while let Some(ready) = broker.next_ready() {
            written += broker.output(ready).len();
            broker.consume_output(ready, usize::MAX);
        }
    }
    written
}

fn crowd(broker: &mut Broker, count: usize, topic: impl Fn(usize) -> usize) -> Vec<ConnectionId> {
    (0..count)
        .map(|n| join(broker, &format!("LOGIN p{n} open\nSUBSCRIBE t{}\n", topic(n))))
        .collect()
}

#[test]
fn a_warm_broker_routes_without_allocating() {
    let mut broker = broker(|it| it);
    let sender = crowd(&mut broker, 20, |_| 0)[0];
    let traffic = b"MCAST t0 hello\nUCAST p1 hello\nBCAST hello\nPING\n".repeat(50);
    let written = (0..3).map(|_| pump(&mut broker, sender, &traffic)).last();
    let warm = measure(|| assert_eq!(Some(pump(&mut broker, sender, &traffic)), written));
    assert_eq!(warm.count_total, 0);
}

#[test]
fn an_idle_peer_with_a_topic_of_its_own_costs_about_a_kibibyte_and_churn_leaves_nothing() {
    let mut broker = broker(|it| it);
    let mut peers = Vec::new();
    let idle = measure(|| peers = crowd(&mut broker, 1000, |n| n));
    assert!(idle.bytes_current < 1000 * 1200, "{idle:?}");

    let mut churn = |round: usize| {
        peers.iter().for_each(|peer| broker.handle_end(NOW, *peer, End::Broken));
        peers = crowd(&mut broker, 1000, |n| round * 1000 + n);
        pump(&mut broker, peers[0], b"PING\n");
        broker.shrink();
    };
    churn(1);
    let churned = measure(|| (2..6).for_each(&mut churn));
    assert!(churned.bytes_current < 20_000, "{churned:?}");
}
