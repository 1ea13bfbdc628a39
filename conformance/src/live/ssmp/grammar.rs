//! What the grammar allows, what it does not, and verbs of the future.

use super::net::Net;
use crate::live::case::Suite;
use crate::vector::Level::{Must, Ruling};

pub(super) fn add(suite: &mut Suite) {
    suite.clause = "SSMP 1.1: Invalid messages";
    let long = |start: &str, count| format!("{start}{}", "x".repeat(count));
    // The rulings are lines that the `compat` rule could be read to allow.
    for (level, name, line) in [
        (Must, "empty-line", ""),
        (Must, "lower-case-verb", "ping"),
        (Must, "crlf", "PING\r"),
        (Must, "trailing-space", "PING "),
        (Must, "leading-space", " PING"),
        (Must, "tab", "SUBSCRIBE\t$t"),
        (Must, "verb-17", "ABCDEFGHIJKLMNOPQ"),
        (Must, "verb-digit", "PING2"),
        (Must, "empty-payload", "BCAST "),
        (Must, "text-1025", &long("MCAST $t ", 1025)),
        (Must, "binary-too-long", "BCAST \0\0ab"),
        (Ruling, "ucast-no-payload", "UCAST $a"),
        (Ruling, "ucast-empty-payload", "UCAST $a "),
        (Ruling, "ping-argument", "PING x"),
        (Ruling, "subscribe-no-topic", "SUBSCRIBE"),
        (Ruling, "subscribe-other-flag", "SUBSCRIBE $t FOO"),
        (Ruling, "unsubscribe-argument", "UNSUBSCRIBE $t x"),
        (Ruling, "topic-65", &long("SUBSCRIBE ", 65)),
        (Ruling, "response", "200"),
        (Ruling, "event", "000 . PING"),
    ] {
        let (name, line) = (format!("invalid-{name}"), line.to_owned());
        suite.add(level, &name, "bad grammar does not get 400 and a close", move |probe| {
            Net::of(probe, "a")?.ends("a", &line, 400)
        });
    }
    suite.must("invalid-id-65", "an id may be too long", |probe| {
        let mut net = Net::of(probe, "")?;
        let line = net.login_line(&format!("{:x<65}", probe.name("a")));
        net.ends("a", &line[..line.len() - 1], 400)
    });
    suite.must("invalid-id-character", "an id may hold any character", |probe| {
        Net::of(probe, "")?.ends("a", "LOGIN $a! open", 400)
    });
    suite.ruling("invalid-at-once", "an endless line is buffered", move |probe| {
        let mut net = Net::of(probe, "a")?;
        net.peer("a")?.link.send(long("BCAST ", 1025).as_bytes())?;
        net.gets("a", 400)?;
        net.is_closed("a")
    });

    suite.clause = "SSMP 1.1: Grammar";
    suite.must("id-64", "the longest id, or one of its characters, is refused", |probe| {
        let id = format!("{:Z<64}", probe.name(".:@/_-+=~"));
        let mut net = Net::of(probe, "b")?;
        net.login("a", &id)?;
        net.all("b", &format!("SUBSCRIBE {id}"))?;
        net.all("a", &format!("MCAST {id} hi"))?;
        net.hears("b", format!("{id} MCAST {id} hi"))
    });
    suite.must("split-request", "a request must arrive in one read", |probe| {
        let mut net = Net::of(probe, "a b")?;
        let line = net.line("UCAST $b \0\x02a\nb");
        net.peer("a")?.link.trickle(&line)?;
        net.gets("a", 200)?;
        net.hears("b", "$a UCAST $b \0\x02a\nb")
    });
    suite.must("pipelined", "only the first request of a read is served", |probe| {
        let mut net = Net::of(probe, "a")?;
        net.send("a", "SUBSCRIBE $t\nSUBSCRIBE $t\nXYZZY\nUNSUBSCRIBE $t\nUNSUBSCRIBE $t")?;
        [200, 409, 501, 200, 404].into_iter().try_for_each(|code| net.gets("a", code).map(drop))
    });

    suite.clause = "SSMP 1.1: Forward compatibility";
    for (level, name, line) in [
        (Must, "bare", "XYZZY"),
        (Must, "16", "ABCDEFGHIJKLMNOP"),
        (Must, "known-prefix", "PINGS"),
        (Must, "arguments", "XYZZY $a some words"),
        (Must, "no-id", "XYZZY !!"),
        (Must, "binary", "XYZZY \0\x02a\nb"),
        (Ruling, "id-and-binary", "XYZZY $a \0\x02a\nb"),
    ] {
        let name = format!("unknown-verb-{name}");
        suite.add(level, &name, "an unknown verb does not get one 501, or closes", move |probe| {
            let mut net = Net::of(probe, "a")?;
            net.ask("a", line, 501)?;
            net.is_open("a")
        });
    }
}
