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
    let figures = take_turns(3, &mut names, |name| {
        let mut crowd = start(name);
        let [a, b, c, d] = COUNTS.map(|count| {
            crowd.grow_to(count);
            crowd.round();
            crowd.time(MESSAGES / count) * 1e6 / MESSAGES as f64
        });
        [a, b, c, d, crowd.server().resident_kib() / 1024.0]
    });
    let work = |count| format!("{} connections", Figure(count as f64));
    let times = COUNTS.map(|count| Row::cost(table, work(count), "CPU µs a message"));
    let memory = Row::cost(table, work(COUNTS[3]), "MiB resident");
    for (index, row) in times.into_iter().chain([memory]).enumerate() {
        let add = |row: Row, (name, figures): (&&str, &[f64; 5])| match ours.contains(name) {
            true => row.ours(name, figures[index]),
            false => row.peer(name, figures[index]),
        };
        names.iter().zip(&figures).fold(row, add).record();
    }
}
