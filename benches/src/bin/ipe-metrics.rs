//! The four success metrics of IPE's RFC-002, with the tokio adapter on a Unix socket.
//!
//! Both ends share one thread, so its CPU time is the whole cost, the kernel's part included.

use std::hint::black_box;
use std::path::Path;
use std::time::Duration;

use allocation_counter::measure;
use drywire_benches::race;
use drywire_core::prelude::*;
use drywire_core::rpc::{Correlator, CorrelatorConfig, Decoder, Payload};
use drywire_core::{Input, Instant};
use drywire_tokio::ipe::{
    Call, Client, ClientConfig, ClientSession, Decision, Encoding, Peer, Server, Service,
    ServiceConfig, ServiceEvent,
};
use drywire_tokio::net::Listener;
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::UnixStream;

const NOW: Instant = Instant::ZERO;
const POLICY: &str = "shop.refunds.approval";
const ROUNDS: usize = 15;
const CALLS: u32 = 2048;
const WINDOW: usize = 256;

/// As large as the RFC's example.
fn context() -> Value {
    json!({
        "resource": { "type": "CardRefund", "environment": "production" },
        "action": "refund",
        "request": { "user": "robin@example.com" },
    })
}

fn engine(event: ServiceEvent<'_>) {
    if let ServiceEvent::Evaluate(_, reply) = event {
        let decision = Decision::new(false).with_reason("Needs the approval of two team leads");
        reply.send(Ok(decision.with_evaluation_time(Duration::from_micros(150))));
    }
}

fn main() {
    let (request, reply) = first_exchange(Encoding::Json);
    let folder = std::env::temp_dir().join(format!("drywire-bench-{}", std::process::id()));
    std::fs::create_dir(&folder).unwrap();
    let [echo, single, pipelined] = call_times(&folder.join("ipe.sock"), request.as_bytes());
    std::fs::remove_dir_all(&folder).unwrap();

    let micros = |time: Duration| time.as_secs_f64() * 1e6;
    let overhead = micros(single.saturating_sub(echo));
    let (rate, idle) = (1.0 / pipelined.as_secs_f64(), idle_bytes());
    let framing = [&request, &reply].map(|block| block.len() - data(block).len());
    let rows = [
        (
            "Overhead of a call",
            "under 100 µs",
            format!(
                "{overhead:.1} µs ({:.1} against an echo's {:.1})",
                micros(single),
                micros(echo)
            ),
            overhead < 100.0,
        ),
        ("Calls a second on one connection", "over 20,000", format!("{rate:.0}"), rate > 20_000.0),
        (
            "An idle connection",
            "under 1 KB",
            format!("{} bytes in the server, {} in the client", idle[0], idle[1]),
            idle.iter().all(|bytes| *bytes < 1000),
        ),
        (
            "Framing",
            "under 50 bytes",
            format!("{} bytes a request, {} a reply", framing[0], framing[1]),
            framing.iter().all(|bytes| *bytes < 50),
        ),
    ];
    println!("| Metric | Target | Measured | Holds |\n| --- | --- | --- | --- |");
    for (metric, target, measured, holds) in &rows {
        println!("| {metric} | {target} | {measured} | {} |", if *holds { "yes" } else { "NO" });
    }
    print_details(data(&request));
    assert!(rows.iter().all(|row| row.3), "a metric does not hold");
}

fn data(block: &str) -> &str {
    block.lines().find_map(|line| line.strip_prefix("data: ")).unwrap()
}

/// The CPU time of an echo of the same bytes, of a lone call, and of a pipelined call.
fn call_times(socket: &Path, request: &[u8]) -> [Duration; 3] {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let _entered = runtime.enter();
    let server = Server::new(ServiceConfig::new().rate_limit(0), engine);
    let server = server.with_policy(POLICY, "1", "").unwrap();
    runtime.spawn(server.listen(Listener::bind_unix(socket, None).unwrap()).run());
    let client = runtime.block_on(Client::connect(format!("unix:{}", socket.display()))).unwrap();
    let (mut near, far) = UnixStream::pair().unwrap();
    runtime.spawn(async {
        let (mut reader, mut writer) = far.into_split();
        tokio::io::copy(&mut reader, &mut writer).await
    });
    let (context, mut echoed) = (context(), request.to_vec());

    let mut echo = || {
        runtime.block_on(async {
            for _ in 0..CALLS {
                near.write_all(request).await.unwrap();
                near.read_exact(&mut echoed).await.unwrap();
            }
        });
    };
    let calls = |window: usize| {
        runtime.block_on(async {
            let mut pending = Vec::new();
            for _ in 0..CALLS as usize / window {
                for _ in 0..window {
                    pending.push(client.start(Call::evaluate(&[POLICY], &context)).await.unwrap());
                }
                for reply in pending.drain(..) {
                    assert!(!reply.await.unwrap().is_allowed());
                }
            }
        });
    };
    let times = race(ROUNDS, &mut [&mut echo, &mut || calls(1), &mut || calls(WINDOW)]);
    [0, 1, 2].map(|index| times[index] / CALLS)
}

/// Connects a new client and makes one call. Gives the client, its call and the reply.
fn connect_and_call(service: &mut Service, encoding: Encoding) -> (ClientSession, [String; 2]) {
    let mut client = ClientSession::new(NOW, ClientConfig::new().encoding(encoding)).unwrap();
    let id = service.accept(NOW, Peer::local()).unwrap();
    client.call(NOW, &Call::evaluate(&[POLICY], context())).unwrap();
    let [_handshake, call] = [(); 2].map(|()| {
        let sent = String::from_utf8(client.output().to_vec()).unwrap();
        client.consume_output(sent.len());
        let mut input = Input::new(id, sent.as_bytes());
        while let Some(event) = service.next_event(NOW, &mut input) {
            engine(event);
        }
        let answer = service.take_output(id).unwrap();
        let mut input = &answer[..];
        while client.next_event(NOW, &mut input).is_some() {}
        while service.next_ready().is_some() {}
        [sent, String::from_utf8(answer.to_vec()).unwrap()]
    });
    assert_eq!(client.calls_in_flight(), 0);
    (client, call)
}

fn new_service() -> Service {
    let mut service = Service::new(ServiceConfig::new());
    service.insert_policy(NOW, POLICY, "1", "").unwrap();
    service
}

fn first_exchange(encoding: Encoding) -> (String, String) {
    connect_and_call(&mut new_service(), encoding).1.into()
}

/// What the service and a client hold for a connection that has made a call and gone idle.
fn idle_bytes() -> [i64; 2] {
    const COUNT: usize = 4096;
    let (mut service, mut clients) = (new_service(), Vec::new());
    let both = measure(|| {
        clients = (0..COUNT).map(|_| connect_and_call(&mut service, Encoding::Json).0).collect();
        clients.iter_mut().for_each(Machine::shrink);
        service.shrink();
    });
    let in_clients = -measure(|| drop(clients)).bytes_current;
    [both.bytes_current - in_clients, in_clients].map(|bytes| bytes / COUNT as i64)
}

fn print_details(json: &str) {
    const TIMES: u32 = 20_000;
    println!("\n| Detail | Measured |\n| --- | --- |");
    for &encoding in Encoding::ALL {
        let (request, reply) = first_exchange(encoding);
        println!(
            "| A call and its reply in {} | {} bytes |",
            encoding.name(),
            request.len() + reply.len()
        );
    }
    let mut decode = || {
        for _ in 0..TIMES {
            assert!(matches!(
                black_box(Decoder::new().decode_str(black_box(json))),
                Payload::Single(Ok(_))
            ));
        }
    };
    let mut validate = || {
        for _ in 0..TIMES {
            serde_json::from_str::<serde::de::IgnoredAny>(black_box(json)).unwrap();
        }
    };
    let times = race(ROUNDS, &mut [&mut decode, &mut validate]);
    let [ours, theirs] = [0, 1].map(|index| (times[index] / TIMES).as_nanos());
    println!("| Decoding the call | {ours} ns; serde_json only validates it in {theirs} ns |");

    for in_flight in [16, 4096, 65_536] {
        let mut calls = Correlator::with_config(CorrelatorConfig::new().max_calls(in_flight));
        let mut ids: Vec<_> = (0..in_flight).map(|_| calls.start(NOW, ()).unwrap()).collect();
        let mut random = fastrand::Rng::with_seed(1);
        let mut churn = || {
            for _ in 0..TIMES {
                let id = &mut ids[random.usize(..in_flight)];
                calls.handle_reply(*id).unwrap();
                *id = calls.start(NOW, ()).unwrap();
            }
        };
        let nanos = (race(ROUNDS, &mut [&mut churn])[0] / TIMES).as_nanos();
        println!("| Correlating a call among {in_flight}, in random order | {nanos} ns |");
    }
}
