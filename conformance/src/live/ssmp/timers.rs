//! Pings, and the cases that wait for the server's timers.

use std::time::Duration;

use super::net::Net;
use super::presence::watched;
use crate::live::case::{Expecting, Outcome, Suite, Turn, ensure, fail, skip};
use crate::live::link::Miss;
use crate::live::probe::Probe;

/// Twice the period that the specification calls typical, and far more than its "few seconds".
const PERIOD: Duration = Duration::from_secs(60);

pub(super) fn add(suite: &mut Suite) {
    suite.clause = "SSMP 1.1: Ping";
    suite.must("ping", "PING gets no anonymous PONG, or a response too", |probe| {
        let mut net = Net::of(probe, "a")?;
        net.is_open("a")?;
        net.is_open("a")
    });
    suite.must("unsolicited-pong", "PONG is answered", |probe| {
        let mut net = Net::of(probe, "a b")?;
        net.send("a", "PONG")?;
        net.ask("a", "UCAST $x hi", 404)?;
        net.no_more("a", "b")
    });

    suite.turn = Turn::Slow;
    suite.must("server-ping", "the server's PING has a sender, or PONG is answered", |probe| {
        let mut net = Net::of(probe, "a")?;
        let ping = match net.peer("a")?.read(probe.wait_for(PERIOD)) {
            Err(Miss::Silent(_) | Miss::Closed) => return skip("the server sent no PING"),
            other => other.expecting("000 . PING")?,
        };
        ensure(ping.line == b"000 . PING", "000 . PING", ping)?;
        net.send("a", "PONG")?;
        net.ask("a", "UCAST $x hi", 404)?;
        net.is_open("a")
    });
    suite.should("pings-and-gives-up", "a dead peer is never pinged or dropped", |probe| {
        let mut net = Net::of(probe, "a")?;
        await_ping(&mut net, probe)?;
        let wait = probe.wait_for(PERIOD);
        loop {
            match net.peer("a")?.read(wait) {
                Err(Miss::Closed) => return Ok(()),
                other => other.expecting("a close after the unanswered PING")?,
            };
        }
    });
    suite.should("pong-keeps-alive", "a peer that answers is dropped", |probe| {
        let mut net = Net::of(probe, "a")?;
        await_ping(&mut net, probe)?;
        net.send("a", "PONG")?;
        await_ping(&mut net, probe)
    });
    suite.clause = "SSMP 1.1: Closing connections";
    suite.must("leave-by-timeout", "watchers are not told of a peer that timed out", |probe| {
        let mut net = watched(probe)?;
        let (wait, moment) = (probe.wait_for(PERIOD * 2), Duration::from_millis(50));
        let expected = net.line("000 $a UNSUBSCRIBE $t");
        // Reading `w` answers its pings. `a` answers none.
        while !matches!(net.peer("a")?.read(probe.wait_for(moment)), Err(Miss::Closed)) {
            match net.peer("w")?.next(probe.wait_for(moment)) {
                Ok(event) if expected.strip_suffix(b"\n") == Some(&event.line) => return Ok(()),
                _ if wait.left().is_none() => return skip("the server drops no idle peer"),
                Err(Miss::Silent(_)) => {}
                other => return fail("an UNSUBSCRIBE", other.expecting("an UNSUBSCRIBE")?),
            }
        }
        net.hears("w", "$a UNSUBSCRIBE $t")
    });
    suite.clause = "SSMP 1.1: Login";
    suite.must("login-timeout", "a silent connection is kept, or answered", |probe| {
        let expected = "a close with no response";
        match Net::of(probe, "")?.peer("a")?.read(probe.wait_for(PERIOD)) {
            Err(Miss::Closed) => Ok(()),
            other => fail(expected, other.expecting(expected)?),
        }
    });
}

fn await_ping(net: &mut Net, probe: &Probe) -> Outcome {
    let ping = net.peer("a")?.read(probe.wait_for(PERIOD)).expecting("000 . PING")?;
    ensure(ping.head.ends_with(" PING"), "000 . PING", ping)
}
