//! `drywire ssmp serve` beside nats-server: deliveries per server CPU-second, and idle memory.

use std::fs;
use std::process::{self, Command};

use drywire_benches::load::ssmp::{Broker, NATS};
use drywire_benches::load::{Crowd, RUNTIMES};
use drywire_benches::{Row, Target, take_turns};

const TABLE: &str = "SSMP broker";

fn main() {
    let target = Some(Target::Lead(4.0));
    throughput("Unicast", 1, 1, 2000).target(target).record();
    throughput("Fan-out to 50", 1, 50, 80).target(target).record();
    throughput("Unicast, to 10 peers in turn", 10, 1, 500).record();
    throughput("Fan-out to 50, on 2 topics in turn", 2, 50, 40).record();
    let row = Row::cost(TABLE, "An idle connection, among 5,000", "KiB resident");
    measure(row, 1, |name| Broker::start(name).idle_kib(5000)).target(Target::AtMost(2.0)).record();
    keep_to_one_core();
    throughput("Unicast, with the load on the server's core", 1, 1, 2000).record();
}

fn throughput(work: &str, topics: usize, subscribers: usize, batches: usize) -> Row {
    let row = Row::rate(TABLE, work, "million deliveries per server CPU-second");
    measure(row, 9, |name| {
        Broker::start_for_speed(name).throughput(topics, subscribers, batches) / 1e6
    })
}

/// The servers that start later inherit this.
fn keep_to_one_core() {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let cores = status.split_once("Cpus_allowed_list:").unwrap().1.trim_start();
    let first = cores.split(|it: char| !it.is_ascii_digit()).next().unwrap();
    let pin = Command::new("taskset").args(["-pc", first, &process::id().to_string()]).output();
    assert!(pin.is_ok_and(|it| it.status.success()), "util-linux's taskset is needed");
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
