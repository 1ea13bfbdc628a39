//! `drywire ssmp serve` beside nats-server: deliveries per server CPU-second, and idle memory.
//! It reads `/proc`, so it needs Linux.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use drywire_benches::ssmp::{Broker, Kind};

const ROUNDS: usize = 7;
const IDLE_CONNECTIONS: usize = 5000;

fn main() {
    rlimit::increase_nofile_limit(u64::MAX).expect("the descriptor limit can be raised");
    let [drywire, nats] = programs();
    let kinds = ["tokio", "async-std", "blocking"].map(Kind::Drywire);
    let contenders =
        [(kinds[0], &drywire), (kinds[1], &drywire), (kinds[2], &drywire), (Kind::Nats, &nats)];

    // They take turns, and each round starts a fresh process.
    let medians = |rounds: usize, measure: &dyn Fn(&Broker) -> f64| {
        let round = |_| contenders.map(|(kind, program)| measure(&Broker::start(kind, program)));
        let mut rounds: Vec<_> = (0..rounds).map(round).collect();
        [0, 1, 2, 3].map(|column| {
            rounds.sort_by(|a, b| a[column].total_cmp(&b[column]));
            rounds[rounds.len() / 2][column]
        })
    };
    let row = |name: &str, [tokio, async_std, blocking, nats]: [f64; 4], lead: f64| {
        println!(
            "| {name} | {tokio:.2} | {async_std:.2} | {blocking:.2} | {nats:.2} | {lead:.1}× |"
        );
    };

    println!("| Work | tokio | async-std | blocking | nats-server | tokio's lead |");
    println!("| --- | --: | --: | --: | --: | --: |");
    for (name, subscribers, batches) in [("Unicast", 1, 2000), ("Fan-out to 50", 50, 80)] {
        let rates = medians(ROUNDS, &|broker| broker.throughput(subscribers, batches) / 1e6);
        row(&format!("{name}, million deliveries per CPU-second"), rates, rates[0] / rates[3]);
    }
    let sizes = medians(1, &|broker| broker.idle_bytes(IDLE_CONNECTIONS) / 1024.0);
    row("Resident KiB per idle connection", sizes, sizes[3] / sizes[0]);
}

fn programs() -> [PathBuf; 2] {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("install-brokers");
    let output = Command::new(script).stderr(Stdio::inherit()).output().expect("the script runs");
    assert!(output.status.success(), "the brokers could not be installed");
    let paths: Vec<_> =
        String::from_utf8_lossy(&output.stdout).lines().map(PathBuf::from).collect();
    paths.try_into().expect("the script prints two paths")
}
