//! On valid requests, the broker equals a small model byte for byte. On any bytes and any host, it
//! writes only valid messages, keeps its limits, reports each connection once, and ends empty.

#![no_main]

#[path = "../../core/tests/ssmp/model.rs"]
mod model;
#[path = "../../core/tests/ssmp/simulation.rs"]
mod simulation;

use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::prelude::*;
use drywire_core::ssmp::{
    Broker, BrokerConfig, BrokerEvent, Decoder, Id, Message, OwnedRequest, Payload, Peer,
};
use drywire_core::{End, Input, Instant, Status};
use drywire_fuzz_support::{Script, rest};

const MAX_TOTAL_BYTES: usize = 1500;

#[derive(Arbitrary, Debug)]
enum Mode<'a> {
    Modelled(Script<simulation::Step>),
    Wild(Script<(u8, Action<'a>)>),
}

#[derive(Arbitrary, Debug)]
enum Action<'a> {
    Receive(#[arbitrary(with = rest)] &'a [u8]),
    Request(OwnedRequest),
    Line(u8),
    Write(u8),
    Verdict(bool),
    Publish(Payload<'a>),
    Advance(u8),
    End(bool),
    Disconnect,
    Close,
}

libfuzzer_sys::fuzz_target!(|mode: Mode<'_>| {
    match mode {
        Mode::Modelled(Script(steps)) => _ = simulation::run(&steps),
        Mode::Wild(Script(actions)) => run_wild(&actions),
    }
});

fn run_wild(actions: &[(u8, Action<'_>)]) {
    let lines = ["LOGIN a open", "LOGIN b key", "LOGIN c cert", "SUBSCRIBE t PRESENCE", "BCAST x"];
    let lines = lines.map(|line| format!("{line}\n"));
    let config = BrokerConfig::new().open(true).anonymous(true).host_scheme(Id::from_static("key"));
    let config =
        config.report_traffic(true).max_queue_bytes(500).max_total_queue_bytes(MAX_TOTAL_BYTES);
    let (mut broker, mut now) = (Broker::new(config, 0), Instant::ZERO);
    let mut peers =
        [(); 6].map(|()| (broker.accept(now, Peer::tls(["c".into()])).unwrap(), Decoder::new()));
    let (mut gone, mut held) = (Vec::new(), 0);

    let ending = [(0, Action::Close), (0, Action::Advance(50))];
    for (peer, action) in actions.iter().chain(&ending) {
        let (connection, decoder) = &mut peers[usize::from(*peer) % 6];
        let (connection, mut bytes) = (*connection, &[][..]);
        match *action {
            Action::Receive(received) => bytes = received,
            Action::Request(ref request) => bytes = request.as_bytes(),
            Action::Line(line) => bytes = lines[usize::from(line) % lines.len()].as_bytes(),
            Action::Write(count) => {
                let output = broker.output(connection);
                let mut written = &output[..output.len().min(count.into())];
                while let Some(message) = decoder.next_message(&mut written).unwrap() {
                    assert!(!matches!(message, Message::Request(_)));
                }
                broker.consume_output(connection, count.into());
                while broker.next_ready().is_some() {}
            }
            Action::Verdict(accepted) => {
                broker.router_mut().decide_login(now, connection, accepted)
            }
            Action::Publish(payload) => {
                broker.router_mut().mcast(Id::ANONYMOUS, Id::from_static("t"), payload);
            }
            Action::Advance(tenths) => now += Duration::from_millis(100) * tenths.into(),
            Action::End(clean) => {
                broker.handle_end(now, connection, if clean { End::Input } else { End::Broken })
            }
            Action::Disconnect => broker.router_mut().disconnect(now, connection),
            Action::Close => broker.close(now),
        }
        let mut input = Input::new(connection, bytes);
        while let Some(event) = broker.next_event(now, &mut input) {
            match event {
                BrokerEvent::LoggedIn { .. } => held += 1,
                BrokerEvent::LoggedOut { .. } => held -= 1,
                BrokerEvent::Disconnected { connection, .. } => gone.push(connection),
                _ => {}
            }
        }
        assert!(input.rest().is_empty() || broker.status(connection) == Status::Paused);
        assert!(broker.deadline().is_none_or(|at| at > now));
        assert!(broker.router_mut().queued_bytes() <= MAX_TOTAL_BYTES);
    }
    gone.sort();
    assert_eq!((gone, held), (peers.map(|(connection, _)| connection).into(), 0));
    let router = broker.router_mut();
    assert_eq!([router.peer_count(), router.topic_count(), router.queued_bytes()], [0; 3]);
    assert!(broker.is_closed());
}
