//! The four success metrics of IPE's RFC-002, with the tokio adapter on a Unix socket.
//!
//! Both ends share one thread, so its CPU time is the whole cost, the kernel's part included.

use std::hint::black_box;
use std::time::Duration;

use allocation_counter::measure;
use drywire_benches::load::ipe::{Folder, POLICY, context};
use drywire_benches::{Figure, Row, Target, race};
use drywire_core::prelude::*;
use drywire_core::rpc::{Correlator, CorrelatorConfig, Decoder, Payload};
use drywire_core::{Input, Instant};
use drywire_tokio::ipe::{
    Call, Client, ClientConfig, ClientSession, Decision, Encoding, Peer, Server, Service,
    ServiceConfig, ServiceEvent,
};
use drywire_tokio::net::Listener;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::UnixStream;

const NOW: Instant = Instant::ZERO;
const TABLE: &str = "IPE metrics";
const USER: &str = "robin@example.com";
const ROUNDS: usize = 15;
const CALLS: u32 = 2048;
const WINDOW: usize = 256;

fn engine(event: ServiceEvent<'_>) {
    if let ServiceEvent::Evaluate(_, reply) = event {
        let decision = Decision::new(false).with_reason("Needs the approval of two team leads");
        reply.send(Ok(decision.with_evaluation_time(Duration::from_micros(150))));
    }
}

fn main() {
    let (request, reply) = first_exchange(Encoding::Json);
    let [echo, single, pipelined] = call_times(request.as_bytes());
    let record = |row: Row, value, target| row.ours("drywire", value).target(target).record();

    let overhead = (single.as_secs_f64() - echo.as_secs_f64()) * 1e6;
    record(
        Row::cost(TABLE, "A lone call, above an echo", "CPU µs"),
        overhead,
        Target::Under(100.0),
    );
    let row = Row::rate(TABLE, "Pipelined on one connection", "calls per CPU-second");
    record(row, 1.0 / pipelined.as_secs_f64(), Target::Over(20_000.0));
    for (end, bytes) in ["server", "client"].into_iter().zip(idle_bytes()) {
        let row = Row::cost(TABLE, format!("An idle connection's machine, in the {end}"), "bytes");
        record(row, bytes as f64, Target::Under(1000.0));
    }
    for (name, block) in [("request", &request), ("reply", &reply)] {
        let row = Row::cost(TABLE, format!("The framing of a {name}"), "bytes");
        record(row, (block.len() - data(block).len()) as f64, Target::Under(50.0));
    }
    record_details(data(&request));
}

fn data(block: &str) -> &str {
    block.lines().find_map(|line| line.strip_prefix("data: ")).unwrap()
}

/// The CPU time of an echo of the same bytes, of a lone call, and of a pipelined call.
fn call_times(request: &[u8]) -> [Duration; 3] {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let (_entered, folder) = (runtime.enter(), Folder::new());
    let socket = folder.path("socket");
    let server = Server::new(ServiceConfig::new().rate_limit(0), engine);
    let server = server.with_policy(POLICY, "1", "").unwrap();
    runtime.spawn(server.listen(Listener::bind_unix(&socket, None).unwrap()).run());
    let client = runtime.block_on(Client::connect(format!("unix:{socket}"))).unwrap();
    let (mut near, far) = UnixStream::pair().unwrap();
    runtime.spawn(async {
        let (mut reader, mut writer) = far.into_split();
        tokio::io::copy(&mut reader, &mut writer).await
    });
    let (context, mut echoed) = (context(USER), request.to_vec());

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
    client.call(NOW, &Call::evaluate(&[POLICY], context(USER))).unwrap();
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

fn record_details(json: &str) {
    const TIMES: u32 = 20_000;
    let detail =
        |work: &str, unit, value| Row::cost("IPE details", work, unit).ours("drywire", value);
    let nanos = |time: Duration| (time / TIMES).as_nanos() as f64;
    for &encoding in Encoding::ALL {
        let (request, reply) = first_exchange(encoding);
        let work = format!("A call and its reply in {}", encoding.name());
        detail(&work, "bytes", (request.len() + reply.len()) as f64).record();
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
    let row = detail("Decoding the call", "ns", nanos(times[0]));
    row.beside("serde_json, only validating", nanos(times[1])).record();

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
        let work = format!("Correlating a call among {}", Figure(in_flight as f64));
        detail(&work, "ns", nanos(race(ROUNDS, &mut [&mut churn])[0])).record();
    }
}
