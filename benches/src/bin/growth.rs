//! What one message costs each server, with 10 to 10,000 connections that are all in use.

use drywire_benches::load::{Crowd, RUNTIMES, ipe, loro, sse, ssmp};
use drywire_benches::{Figure, Row, take_turns};

const COUNTS: [usize; 4] = [10, 100, 1000, 10_000];
const MESSAGES: usize = 20_000;

fn main() {
    measure("SSMP growth", &RUNTIMES, &[ssmp::NATS], ssmp::Broker::start);
    measure("IPE growth", &RUNTIMES, &[], |name| ipe::Callers::start(name, 1));
    measure("SSE growth", &[sse::DRYWIRE], &sse::AXUM, |name| sse::Audience::start(name, 1));
    measure("Loro growth", &RUNTIMES[..1], &[], |_| loro::Members::start());
}

fn measure<C: Crowd>(table: &str, ours: &[&str], peers: &[&str], start: impl Fn(&str) -> C) {
    let mut names = [ours, peers].concat();
    let costs = take_turns(3, &mut names, |name| {
        let mut crowd = start(name);
        COUNTS.map(|count| {
            crowd.grow_to(count);
            crowd.round();
            crowd.time(MESSAGES / count) * 1e6 / MESSAGES as f64
        })
    });
    for (index, count) in COUNTS.into_iter().enumerate() {
        let work = format!("{} connections", Figure(count as f64));
        let row = Row::cost(table, work, "server CPU µs per message");
        let row = names.iter().zip(&costs).fold(row, |row, (name, costs)| {
            if ours.contains(name) {
                row.ours(name, costs[index])
            } else {
                row.peer(name, costs[index])
            }
        });
        row.record();
    }
}
