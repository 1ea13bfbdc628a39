//! `drywire ssmp serve` beside nats-server: deliveries per server CPU-second, and idle memory.

use drywire_benches::load::ssmp::{Broker, NATS};
use drywire_benches::load::{Crowd, RUNTIMES};
use drywire_benches::{Row, Target, take_turns};

const TABLE: &str = "SSMP broker";

fn main() {
    let target = Some(Target::Lead(4.0));
    for (work, topics, subscribers, batches, target) in [
        ("Unicast", 1, 1, 2000, target),
        ("Fan-out to 50", 1, 50, 80, target),
        ("Unicast, to 10 peers in turn", 10, 1, 500, None),
        ("Fan-out to 50, on 2 topics in turn", 2, 50, 40, None),
    ] {
        let row = Row::rate(TABLE, work, "million deliveries per server CPU-second");
        let row = measure(row, 9, |name| {
            Broker::start_for_speed(name).throughput(topics, subscribers, batches) / 1e6
        });
        row.target(target).record();
    }
    let row = Row::cost(TABLE, "An idle connection, among 5,000", "KiB resident");
    measure(row, 1, |name| Broker::start(name).idle_kib(5000)).target(Target::AtMost(2.0)).record();
}

/// Each round starts a fresh process.
fn measure(row: Row, rounds: usize, figure: impl Fn(&str) -> f64) -> Row {
    let mut names = [&RUNTIMES[..], &[NATS]].concat();
    let figures = take_turns(rounds, &mut names, |name| [figure(name)]);
    names.into_iter().zip(figures).fold(row, |row, (name, [figure])| match name {
        NATS => row.peer(name, figure),
        _ => row.ours(name, figure),
    })
}
