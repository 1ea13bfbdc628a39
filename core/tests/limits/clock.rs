//! Clocks that jump: forwards, backwards, and to the end of time.

use std::time::Duration;

use drywire_core::ipe::ServiceConfig;
use drywire_core::prelude::*;
use drywire_core::{Input, Instant, Status, loro, sse, ssmp};

use crate::checks::{MIB, NOW, capped, seconds};
use crate::rig::{self, http};

const DAY: Instant = Instant::from_millis(86_400_000);
const END: Instant = Instant::from_micros(u64::MAX);

/// Whatever the clock does, a machine soon has nothing due, and it can still be closed.
///
/// `step` takes one event or starts one request, and says whether there was any.
fn check_jumps<M: Machine + 'static>(busy: fn() -> M, step: fn(&mut M, Instant) -> bool) {
    let nearly_the_end = Instant::from_micros(u64::MAX - 1);
    let times = [NOW, seconds(1), DAY, nearly_the_end, END];
    capped(MIB, move || {
        for jumps in times.into_iter().flat_map(|first| times.map(|second| [first, second, first]))
        {
            let mut machine = busy();
            let settle = |machine: &mut M, now| {
                let is_due = |machine: &M| machine.deadline().is_some_and(|at| at <= now);
                let rests = (0..100).any(|_| !step(machine, now) && !is_due(machine));
                assert!(rests, "it spins at {now:?} of {jumps:?}");
            };
            jumps.into_iter().for_each(|now| settle(&mut machine, now));
            machine.close(jumps[2]);
            settle(&mut machine, END);
            assert!(machine.is_closed(), "it stays open after {jumps:?}");
        }
    });
}

fn step_stream(machine: &mut impl StreamMachine, now: Instant) -> bool {
    machine.next_event(now, &mut &[][..]).is_some()
}

fn step_hub(machine: &mut impl HubMachine, now: Instant) -> bool {
    machine.next_event(now, &mut Input::none()).is_some()
}

fn step_exchange(machine: &mut impl ExchangeMachine, now: Instant) -> bool {
    machine.next_event(now, &mut Input::none()).is_some() || machine.next_action().is_some()
}

#[test]
fn sse_client_comes_to_rest() {
    let waiting =
        || rig::sse::connect(sse::ClientConfig::new().idle_timeout(Duration::from_secs(9))).0;
    check_jumps(waiting, step_exchange);
}

fn channel() -> sse::Channel {
    sse::Channel::new(sse::ChannelConfig::new())
}

#[test]
fn sse_channel_comes_to_rest() {
    let subscribed = || {
        let mut channel = channel();
        rig::sse::subscribe(&mut channel, None);
        channel
    };
    check_jumps(subscribed, step_hub);
}

#[test]
fn ssmp_comes_to_rest() {
    check_jumps(|| rig::ssmp::client("200\n"), step_stream);
    check_jumps(|| rig::ssmp::session(ssmp::ServerConfig::new()), step_stream);
    let joined = || {
        let mut broker = rig::ssmp::broker(ssmp::BrokerConfig::new());
        for name in ["a", "b"] {
            rig::ssmp::join(&mut broker, name, "SUBSCRIBE t PRESENCE\n");
        }
        broker
    };
    check_jumps(joined, step_hub);
}

#[test]
fn rpc_client_comes_to_rest() {
    let resuming = || {
        let (mut client, request) = crate::rpc::answered("text/event-stream");
        crate::rpc::follow(&mut client, NOW, Input::new(request, b"id: 1\ndata:\n\n")).unwrap();
        client.handle_end(NOW, request, Ok(()));
        client
    };
    check_jumps(resuming, step_exchange);
}

#[test]
fn ipe_comes_to_rest() {
    let calling = || {
        let (mut client, _) = rig::ipe::greeted_client(&mut rig::ipe::Host::silent());
        client.call(NOW, &rig::ipe::call()).unwrap();
        client
    };
    check_jumps(calling, step_stream);
    let asked = || {
        let mut host = rig::ipe::Host::silent();
        host.connect(&rig::ipe::evaluate(1));
        host.accept();
        host.service
    };
    check_jumps(asked, step_hub);
}

#[test]
fn loro_client_comes_to_rest() {
    fn pushing(config: loro::ClientConfig) -> loro::Client {
        let (mut client, _) = rig::loro::joined_client(config, 1);
        client.send(NOW, rig::loro::room(0), "edit").unwrap();
        client
    }
    let step = |client: &mut loro::Client, now| {
        client.provide_version(now, rig::loro::room(0), b"");
        step_exchange(client, now)
    };
    check_jumps(|| pushing(loro::ClientConfig::new()), step);
    check_jumps(|| pushing(loro::ClientConfig::new().idle_timeout(None)), step);
}

#[test]
fn loro_server_comes_to_rest() {
    let receiving = || {
        let mut host = rig::loro::Host::new(loro::ServerConfig::new());
        host.member(0);
        host.push(0, &rig::loro::room(0), crate::loro_wire::header(0, 2, 2)).unwrap();
        host.is_silent = true;
        host.start_push(1, &rig::loro::room(0), rig::loro::JOIN);
        host.server
    };
    check_jumps(receiving, step_hub);
}

#[test]
fn a_lost_day_brings_one_keep_alive_and_drops_nobody() {
    let mut channel = channel();
    let id = rig::sse::subscribe(&mut channel, None);
    rig::sse::tend(&mut channel, DAY).unwrap();
    assert_eq!(channel.output(id), b":keepalive\n\n");

    let mut broker = rig::ssmp::broker(ssmp::BrokerConfig::new());
    let id = rig::ssmp::join(&mut broker, "a", "");
    rig::ssmp::send(&mut broker, DAY, id, "").unwrap();
    assert_eq!((broker.output(id), broker.status(id)), (&b"000 . PING\n"[..], Status::Open));

    let mut host = rig::loro::Host::new(loro::ServerConfig::new());
    let id = host.member(0);
    host.tend(DAY).unwrap();
    assert_eq!(host.server.take_output(id).unwrap(), ":keepalive\n\n");
}

#[test]
fn a_reply_that_came_during_a_lost_day_counts() {
    let (mut client, request) = crate::rpc::answered("text/event-stream");
    let reply = Input::new(request, b"data: {\"jsonrpc\":\"2.0\",\"id\":0,\"result\":1}\n\n");
    assert_eq!(crate::rpc::follow(&mut client, DAY, reply), Ok(1));

    let (mut client, request) = rig::sse::connect(
        sse::ClientConfig::new().reconnect(false).idle_timeout(Duration::from_secs(9)),
    );
    client.handle_response(DAY, request, http::stream_head());
    assert_eq!(rig::sse::follow(&mut client, DAY, Input::none()), Ok(()));

    assert_eq!(rig::ssmp::tell_client(&mut rig::ssmp::client(""), DAY, "200\n"), Ok(()));
}

#[test]
fn a_clock_that_is_set_back_does_not_starve_a_rate_limit() {
    let mut host = rig::ipe::Host::new(ServiceConfig::new().rate_limit(2));
    let id = host.connect("");
    host.ask(DAY, id, rig::ipe::evaluate(1)).unwrap();
    for second in (0..20).step_by(2) {
        assert_eq!(host.ask(seconds(second), id, rig::ipe::evaluate(1)), Ok(()), "at {second} s");
    }
}
