//! Jobs at their usual size and at ten times that. `count-instructions` measures their time.

use std::{env, iter};

use allocation_counter::measure;
use drywire_core::ipe::{Decision, ServiceConfig};
use drywire_core::prelude::*;
use drywire_core::{End, Input, loro, rpc, sse, ssmp};

use crate::checks::{FILLER, NOW, padded};
use crate::loro_wire::{fragment, header, offer};
use crate::rig::{self, loro::room};

/// How many times the memory a job may hold at ten times its size.
const FLAT: u64 = 1;
/// A buffer that doubles can be just full at one size, and just over half full at the other.
const LINEAR: u64 = 16;

/// A name, the usual size, the growth in memory, and the work.
type Job = (&'static str, usize, u64, fn(usize));

const JOBS: &[Job] = &[
    ("sse-stream-bytes", 200_000, FLAT, sse_stream),
    ("sse-event-bytes", 200_000, LINEAR, sse_event),
    ("sse-peers", 500, LINEAR, |peers| sse_fan_out(peers, 10)),
    ("sse-events", 20_000, FLAT, |events| sse_fan_out(2, events)),
    ("ssmp-messages", 1000, FLAT, |messages| ssmp_fan_out(3, messages)),
    ("ssmp-peers", 500, LINEAR, |peers| ssmp_fan_out(peers, 10)),
    ("ssmp-topics", 400, LINEAR, ssmp_topics),
    ("rpc-reply-bytes", 200_000, LINEAR, |size| {
        crate::rpc::reply_of(size, "application/json", "", "").unwrap()
    }),
    ("rpc-calls", 400, LINEAR, rpc_calls),
    ("ipe-message-bytes", 100_000, LINEAR, ipe_message),
    ("ipe-peers", 200, LINEAR, |peers| ipe_pushes(peers, 1)),
    ("ipe-topics", 100, LINEAR, |topics| ipe_pushes(1, topics)),
    ("ipe-churn", 200, FLAT, ipe_churn),
    ("ipe-calls", 400, LINEAR, ipe_calls),
    ("loro-update-bytes", 500_000, LINEAR, |size| loro_relay(2, size)),
    ("loro-peers", 200, LINEAR, |peers| loro_relay(peers, 100)),
    ("loro-churn", 200, FLAT, loro_churn),
    ("loro-server-rooms", 100, LINEAR, loro_rooms),
    ("loro-client-rooms", 100, LINEAR, |rooms| {
        drop(rig::loro::joined_client(loro::ClientConfig::new(), rooms))
    }),
    ("loro-fragments", 400, LINEAR, |count| loro_fragments(count, |index| index)),
    ("loro-fragments-reversed", 400, LINEAR, |count| {
        loro_fragments(count, |index| count - 1 - index)
    }),
];

#[test]
fn memory_grows_no_faster_than_the_job() {
    for &(name, size, growth, job) in JOBS {
        let [usual, large] = [size, 10 * size].map(|size| measure(|| job(size)));
        println!("{name}: {} bytes, then {}", usual.bytes_max, large.bytes_max);
        assert!(large.bytes_max <= usual.bytes_max * growth * 11 / 10, "{name} holds too much");
        assert!(
            large.bytes_total <= usual.bytes_total * LINEAR * 11 / 10,
            "{name} allocates too much"
        );
    }
}

/// Runs the job that `JOB` names at `FACTOR` times its size, and lists the others.
#[test]
#[ignore = "count-instructions runs it"]
fn one_job() {
    for &(name, size, _, job) in JOBS {
        match env::var("JOB") {
            Ok(chosen) if chosen == name => {
                job(size * env::var("FACTOR").unwrap().parse::<usize>().unwrap())
            }
            _ => println!("\njob {name}"),
        }
    }
}

fn count_events<'a>(chunks: impl Iterator<Item = &'a [u8]>) -> usize {
    let (mut parser, mut count) = (sse::Parser::new(), 0);
    for mut chunk in chunks {
        while parser.next_event(&mut chunk).unwrap().is_some() {
            count += 1;
        }
    }
    count
}

fn sse_stream(size: usize) {
    let block = b"id: 1\ndata: twenty-five\n\n";
    let chunks = iter::repeat_n(block, size / block.len()).flat_map(|block| block.chunks(16));
    assert_eq!(count_events(chunks), size / block.len());
}

fn sse_event(size: usize) {
    assert_eq!(count_events(padded("data: ", size, "\n\n").flat_map(|it| it.chunks(100))), 1);
}

fn sse_fan_out(peers: usize, events: usize) {
    let mut channel = sse::Channel::new(sse::ChannelConfig::new());
    let ids: Vec<_> = (0..peers).map(|_| rig::sse::subscribe(&mut channel, None)).collect();
    for _ in 0..events {
        channel.publish(NOW, str::from_utf8(&FILLER[..100]).unwrap()).unwrap();
        ids.iter().for_each(|id| assert!(channel.take_output(*id).is_some()));
        rig::sse::tend(&mut channel, NOW).unwrap();
    }
    ids.iter().for_each(|id| channel.handle_end(NOW, *id, End::Broken));
}

fn ssmp_fan_out(peers: usize, messages: usize) {
    use rig::ssmp::{broker, join, read, send};
    let mut broker = broker(ssmp::BrokerConfig::new());
    let ids: Vec<_> =
        (0..peers).map(|it| join(&mut broker, &format!("p{it}"), "SUBSCRIBE t\n")).collect();
    for _ in 0..messages {
        send(&mut broker, NOW, ids[0], "MCAST t hello\n").unwrap();
        ids.iter().for_each(|id| assert_ne!(read(&mut broker, *id), ""));
    }
    ids.iter().for_each(|id| broker.handle_end(NOW, *id, End::Broken));
}

fn ssmp_topics(count: usize) {
    use rig::ssmp::{broker, join, read};
    let mut broker = broker(ssmp::BrokerConfig::new());
    let requests: String =
        (0..count).map(|it| format!("SUBSCRIBE t{it} PRESENCE\nMCAST t{it} x\n")).collect();
    let watcher = join(&mut broker, "a", &requests);
    join(&mut broker, "b", &format!("{requests}BCAST x\nCLOSE\n"));
    assert_eq!(read(&mut broker, watcher).lines().count(), 3 * count + 1);
}

fn rpc_calls(count: usize) {
    let mut client = crate::rpc::client();
    let calls: Vec<rpc::CallId> = (0..count).map(|_| client.call(NOW, "m", ()).unwrap()).collect();
    let requests: Vec<_> = iter::from_fn(|| rig::http::next_request(&mut client)).collect();
    for (call, request) in calls.into_iter().zip(requests).rev() {
        client.handle_response(NOW, request, rig::http::stream_head());
        let reply = format!("data: {{\"jsonrpc\":\"2.0\",\"id\":{call},\"result\":1}}\n\n");
        assert_eq!(
            crate::rpc::follow(&mut client, NOW, Input::new(request, reply.as_bytes())),
            Ok(1)
        );
    }
}

fn ipe_message(size: usize) {
    let mut host = rig::ipe::Host::new(ServiceConfig::new());
    let (id, block) = (host.connect(""), format!("data: {}\n\n", crate::ipe::call_of(size)));
    block.as_bytes().chunks(1000).for_each(|chunk| host.send(NOW, id, chunk).unwrap());
    assert!(host.read(id).contains("allow"));
}

fn ipe_pushes(peers: usize, topics: usize) {
    let mut host = rig::ipe::Host::new(ServiceConfig::new());
    let calls: String = (0..topics).map(|it| rig::ipe::subscribe(&format!("t{it}.*"))).collect();
    let ids: Vec<_> = (0..peers).map(|_| host.connect(&calls)).collect();
    (0..topics)
        .for_each(|it| host.service.insert_policy(NOW, &format!("t{it}.p"), "1", "").unwrap());
    for id in ids {
        assert_eq!(host.read(id).matches("event: policy-updated").count(), topics);
        host.service.handle_end(NOW, id, End::Broken);
    }
}

fn ipe_churn(visits: usize) {
    let mut host = rig::ipe::Host::new(ServiceConfig::new());
    for visit in 0..visits {
        let id =
            host.connect(&(rig::ipe::subscribe(&format!("t{visit:04}")) + &rig::ipe::evaluate(1)));
        host.service.handle_end(NOW, id, End::Broken);
        assert_eq!(host.send(NOW, id, ""), Err("Broken".into()));
    }
}

fn ipe_calls(count: usize) {
    let (mut host, call) = (rig::ipe::Host::silent(), rig::ipe::call());
    let (mut client, id) = rig::ipe::greeted_client(&mut host);
    (0..count).for_each(|_| _ = client.call(NOW, &call).unwrap());
    host.send(NOW, id, client.output()).unwrap();
    for ticket in host.deferred.take().unwrap().into_iter().rev() {
        host.service.reply(NOW, ticket).send(Ok(Decision::new(true)));
    }
    rig::ipe::tell_client(&mut client, NOW, host.read(id)).unwrap();
    assert_eq!(client.calls_in_flight(), 0);
}

fn loro_relay(peers: usize, size: usize) {
    let (mut host, room, update) =
        (rig::loro::Host::new(loro::ServerConfig::new()), room(0), vec![0; size]);
    let streams: Vec<_> = (0..peers).map(|session| host.member(session)).collect();
    for frame in loro::Fragmenter::new(&room, loro::Updates::one(&update), 1.into()) {
        host.push(0, &room, frame.body()).unwrap();
    }
    for stream in &streams[1..] {
        let pieces = iter::from_fn(|| host.server.take_output(*stream));
        assert!(pieces.map(|piece| piece.len()).sum::<usize>() > size);
        host.server.handle_end(NOW, *stream, End::Broken);
    }
}

fn loro_churn(visits: usize) {
    let mut host = rig::loro::Host::new(loro::ServerConfig::new());
    for session in 0..visits {
        let stream = host.member(session);
        host.push(session, &room(session), rig::loro::JOIN).unwrap();
        host.push(session, &room(0), fragment(0, 100)).unwrap();
        host.server.handle_end(NOW, stream, End::Broken);
        assert_eq!(host.tend(NOW), Err("Left".into()));
    }
}

fn loro_rooms(count: usize) {
    let mut host = rig::loro::Host::new(loro::ServerConfig::new());
    let stream = host.member(0);
    (1..count).for_each(|number| host.push(0, &room(number), rig::loro::JOIN).unwrap());
    host.server.handle_end(NOW, stream, End::Broken);
    assert_eq!(host.tend(NOW), Err("Left".into()));
}

fn loro_fragments(count: usize, order: impl Fn(usize) -> usize) {
    const SIZE: usize = 4096;
    let mut reassembler = loro::Reassembler::new(loro::ReassemblerConfig::new());
    offer(&mut reassembler, NOW, header(0, count, count * SIZE)).unwrap();
    for index in 0..count {
        assert_eq!(
            offer(&mut reassembler, NOW, fragment(order(index), SIZE)),
            Ok(index + 1 == count)
        );
    }
}
