//! Who is told of joining and leaving, and the ways to leave.

use std::thread::sleep;
use std::time::Duration;

use super::net::Net;
use crate::live::case::{Expecting, Outcome, Suite, ensure};
use crate::live::probe::Probe;

pub(super) fn add(suite: &mut Suite) {
    notifications(suite);
    departures(suite);
}

/// `w` watches `$t`, and has seen `a` join it.
pub(super) fn watched<'p>(probe: &'p Probe) -> Outcome<Net<'p>> {
    let mut net = Net::of(probe, "w a")?;
    net.all("w", "SUBSCRIBE $t PRESENCE")?;
    net.all("a", "SUBSCRIBE $t")?;
    net.hears("w", "$a SUBSCRIBE $t")?;
    Ok(net)
}

fn notifications(suite: &mut Suite) {
    suite.clause = "SSMP 1.1: Presence notifications";
    suite.must("presence-join-leave", "a watcher is not told, or is told twice", |probe| {
        let mut net = watched(probe)?;
        net.all("a", "UNSUBSCRIBE $t")?;
        net.hears("w", "$a UNSUBSCRIBE $t")?;
        net.no_more("w", "a")
    });
    suite.must("presence-roster", "a new watcher is not told who is there", |probe| {
        let mut net = Net::of(probe, "w a b c")?;
        net.all("a b c", "SUBSCRIBE $t")?;
        net.all("c", "UNSUBSCRIBE $t")?;
        net.all("w", "SUBSCRIBE $t PRESENCE")?;
        net.hears_all("w", &["$a SUBSCRIBE $t", "$b SUBSCRIBE $t"])?;
        net.no_more("w", "c")
    });
    suite.must("presence-every-watcher", "a watcher is left out, or gets no MCAST", |probe| {
        let mut net = Net::of(probe, "v w a")?;
        net.all("v w", "SUBSCRIBE $t PRESENCE")?;
        net.hears("v", "$w SUBSCRIBE $t")?;
        net.hears("w", "$v SUBSCRIBE $t")?;
        ["SUBSCRIBE $t", "MCAST $t hi", "UNSUBSCRIBE $t"].into_iter().try_for_each(|request| {
            net.all("a", request)?;
            net.hears("v", format!("$a {request}"))?;
            net.hears("w", format!("$a {request}"))
        })
    });
    suite.must("presence-only-if-asked", "presence goes to a plain subscriber", |probe| {
        let mut net = Net::of(probe, "a b")?;
        net.all("a", "SUBSCRIBE $u PRESENCE")?;
        net.all("a b", "SUBSCRIBE $t")?;
        net.no_more("b", "a")?;
        net.all("b", "UNSUBSCRIBE $t")?;
        net.no_more("a", "b")
    });
    suite.must("presence-only-on-success", "a refused request is forwarded", |probe| {
        let mut net = watched(probe)?;
        net.login("b", "$b")?;
        net.ask("a", "SUBSCRIBE $t", 409)?;
        net.ask("b", "UNSUBSCRIBE $t", 404)?;
        net.no_more("w", "a")?;
        net.no_more("w", "b")
    });
    suite.must("presence-safe-order", "an UNSUBSCRIBE overtakes its SUBSCRIBE", |probe| {
        let mut net = watched(probe)?;
        let burst = ["UNSUBSCRIBE $t", "SUBSCRIBE $t"].repeat(20);
        net.send("a", burst.join("\n"))?;
        burst.iter().try_for_each(|_| net.gets("a", 200).map(drop))?;
        burst.iter().try_for_each(|request| net.hears("w", format!("$a {request}")))
    });
    suite.ruling("presence-roster-order", "the roster is shuffled or lacks flags", |probe| {
        let mut net = Net::of(probe, "w a b")?;
        net.all("b", "SUBSCRIBE $t PRESENCE")?;
        net.all("a", "SUBSCRIBE $t")?;
        net.send("w", "SUBSCRIBE $t PRESENCE\nPING")?;
        let roster = ["000 $b SUBSCRIBE $t PRESENCE", "000 $a SUBSCRIBE $t"];
        net.exactly("w", &["200", roster[0], roster[1], "000 . PONG"])?;
        net.exactly("b", &["000 $a SUBSCRIBE $t", "000 $w SUBSCRIBE $t PRESENCE"])
    });
    suite.ruling("presence-ends", "a watcher that left is still told", |probe| {
        let mut net = watched(probe)?;
        net.all("w a", "UNSUBSCRIBE $t")?;
        net.no_more("w", "a")
    });
    suite.ruling("takeover-presence-order", "an old UNSUBSCRIBE follows a new login", |probe| {
        let mut net = watched(probe)?;
        net.login("new", "$a")?;
        net.all("new", "SUBSCRIBE $t")?;
        net.exactly("w", &["000 $a UNSUBSCRIBE $t", "000 $a SUBSCRIBE $t"])
    });
}

fn departures(suite: &mut Suite) {
    suite.clause = "SSMP 1.1: Closing connections";
    suite.must("close", "CLOSE gets no 200, or does not close", |probe| {
        Net::of(probe, "a")?.ends("a", "CLOSE", 200)
    });
    type Leave = fn(&mut Net) -> Outcome;
    let ways: [(_, Leave); 5] = [
        ("leave-by-close", |net| net.ask("a", "CLOSE", 200)),
        ("leave-by-400", |net| net.ask("a", "ping", 400)),
        ("leave-by-end", |net| net.take("a").map(drop)),
        ("leave-by-reset", |net| net.take("a").map(|peer| peer.link.reset())),
        ("leave-by-takeover", |net| net.login("new", "$a")),
    ];
    for (name, leave) in ways {
        suite.must(name, "watchers are not told of each topic of a peer that left", move |probe| {
            let mut net = watched(probe)?;
            net.all("w", "SUBSCRIBE $u PRESENCE")?;
            net.all("a", "SUBSCRIBE $u")?;
            net.hears("w", "$a SUBSCRIBE $u")?;
            leave(&mut net)?;
            net.hears_all("w", &["$a UNSUBSCRIBE $t", "$a UNSUBSCRIBE $u"])
        });
    }
    suite.ruling("half-close", "a peer that has stopped writing loses replies", |probe| {
        let mut net = Net::of(probe, "a")?;
        let link = &mut net.peer("a")?.link;
        link.send(b"PING\nXYZZY\nPIN")?;
        link.end_output();
        net.exactly("a", &["000 . PONG"])?;
        net.gets("a", 501)?;
        net.is_closed("a")
    });
    suite.clause = "SSMP 1.1: Unicast";
    suite.must("ucast-departed", "an id outlives its connection", |probe| {
        let mut net = Net::of(probe, "a b")?;
        net.ends("b", "CLOSE", 200)?;
        drop(net.take("b"));
        // The server may forget the id a moment after it closes.
        let wait = probe.wait();
        loop {
            net.send("a", "UCAST $b hi")?;
            let response = net.peer("a")?.response().expecting(404)?;
            if response.head != "200" || wait.left().is_none() {
                return ensure(response.head == "404", 404, response);
            }
            sleep(Duration::from_millis(100));
        }
    });
}
