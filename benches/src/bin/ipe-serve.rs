//! `drywire ipe serve` with a CEL policy on a Unix socket, beside an echo of the same bytes.

use std::time::Instant;

use cpu_time::ThreadTime;
use drywire_benches::load::ipe::{Callers, ECHO};
use drywire_benches::load::{Crowd, RUNTIMES};
use drywire_benches::{Row, Target, median, take_turns};

const TABLE: &str = "IPE server";
const WINDOW: usize = 256;

fn main() {
    let rates = race(WINDOW, |callers| [WINDOW as f64 / cpu_seconds_a_round(callers, 40)]);
    let row = Row::rate(TABLE, "Pipelined on one connection", "calls per CPU-second");
    fill(row, |server| rates[server][0]).target(Target::Over(20_000.0)).record();

    let seconds = race(1, |callers| [cpu_seconds_a_round(callers, 1000), round_trip(callers)]);
    let echo = seconds[RUNTIMES.len()];
    for (work, unit, figure) in [("A lone call", "CPU µs", 0), ("Its round trip", "µs", 1)] {
        let row = fill(Row::cost(TABLE, work, unit), |server| seconds[server][figure] * 1e6);
        row.beside(ECHO, echo[figure] * 1e6).record();
    }
    let row = Row::cost(TABLE, "The round trip, above the echo's", "µs");
    fill(row, |server| (seconds[server][1] - echo[1]) * 1e6).target(Target::Under(100.0)).record();

    let row = Row::cost(TABLE, "An idle connection, among 5,000", "KiB resident");
    let row = fill(row, |server| Callers::start(RUNTIMES[server], 32).idle_kib(5000));
    row.target(Target::AtMost(3.0)).record();
}

/// The figures of each runtime, and then the echo's.
fn race<const N: usize>(window: usize, measure: fn(&mut Callers) -> [f64; N]) -> Vec<[f64; N]> {
    let names = RUNTIMES.into_iter().chain([ECHO]);
    let mut servers: Vec<_> = names.map(|name| Callers::start(name, window)).collect();
    servers.iter_mut().for_each(|callers| callers.grow_to(1));
    take_turns(9, &mut servers, measure)
}

fn fill(row: Row, figure: impl Fn(usize) -> f64) -> Row {
    RUNTIMES.iter().enumerate().fold(row, |row, (server, name)| row.ours(name, figure(server)))
}

/// Of the server and the client together.
fn cpu_seconds_a_round(callers: &mut Callers, rounds: usize) -> f64 {
    let client = ThreadTime::now();
    (callers.time(rounds) + client.elapsed().as_secs_f64()) / rounds as f64
}

/// By the clock, since CPU time would not show a reply that is held back.
fn round_trip(callers: &mut Callers) -> f64 {
    let timed = |_| {
        let start = Instant::now();
        callers.round();
        start.elapsed().as_secs_f64()
    };
    median((0..1000).map(timed).collect())
}
