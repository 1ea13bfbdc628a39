//! Subscriptions, and who gets which message.

use super::message::binary;
use super::net::Net;
use crate::live::case::Suite;

pub(super) fn add(suite: &mut Suite) {
    subscriptions(suite);
    casts(suite);
    delivery(suite);
}

fn subscriptions(suite: &mut Suite) {
    suite.clause = "SSMP 1.1: Subscribe to multicast topic";
    suite.must("subscribe-twice", "a second SUBSCRIBE is taken, or doubles messages", |probe| {
        let mut net = Net::of(probe, "a b")?;
        net.all("a", "SUBSCRIBE $t")?;
        net.ask("a", "SUBSCRIBE $t", 409)?;
        net.ask("a", "SUBSCRIBE $t PRESENCE", 409)?;
        net.all("b", "MCAST $t hi")?;
        net.hears("a", "$b MCAST $t hi")?;
        net.no_more("a", "b")
    });
    suite.clause = "SSMP 1.1: Unsubscribe from multicast topic";
    suite.must("unsubscribe-stranger", "a peer can leave a topic that it is not in", |probe| {
        let mut net = Net::of(probe, "a b")?;
        net.ask("a", "UNSUBSCRIBE $t", 404)?;
        net.all("b", "SUBSCRIBE $t")?;
        net.ask("a", "UNSUBSCRIBE $t", 404)
    });
    suite.must("unsubscribe", "UNSUBSCRIBE ends too little or too much", |probe| {
        let mut net = Net::of(probe, "a b")?;
        net.all("a", "SUBSCRIBE $t")?;
        net.all("a", "SUBSCRIBE $u")?;
        net.all("a", "UNSUBSCRIBE $t")?;
        net.all("b", "MCAST $t gone")?;
        net.all("b", "MCAST $u kept")?;
        net.hears("a", "$b MCAST $u kept")?;
        net.all("a", "SUBSCRIBE $t")
    });
}

fn casts(suite: &mut Suite) {
    suite.clause = "SSMP 1.1: Unicast";
    suite.must("ucast", "a UCAST is lost, repeated or overheard", |probe| {
        let mut net = Net::of(probe, "a b c")?;
        net.all("a", "UCAST $b hello there")?;
        net.hears("b", "$a UCAST $b hello there")?;
        net.no_more("b", "a")?;
        net.no_more("c", "a")?;
        net.no_more("a", "b")
    });
    suite.must("ucast-nobody", "a UCAST to no peer, or to a topic, is taken", |probe| {
        let mut net = Net::of(probe, "a")?;
        net.ask("a", "UCAST $x hi", 404)?;
        net.all("a", "SUBSCRIBE $t")?;
        net.ask("a", "UCAST $t hi", 404)
    });
    suite.ruling("ucast-self", "a UCAST to oneself is lost or late", |probe| {
        let mut net = Net::of(probe, "a")?;
        net.send("a", "UCAST $a hi")?;
        net.exactly("a", &["000 $a UCAST $a hi", "200"])
    });

    suite.clause = "SSMP 1.1: Multicast";
    suite.must("mcast", "an MCAST misses a subscriber, or reaches another peer", |probe| {
        let mut net = Net::of(probe, "a b c d")?;
        net.all("a b c", "SUBSCRIBE $t")?;
        net.all("d", "SUBSCRIBE $t/other")?;
        net.all("a", "MCAST $t hi")?;
        net.hears("b", "$a MCAST $t hi")?;
        net.hears("c", "$a MCAST $t hi")?;
        ["b", "c", "d"].into_iter().try_for_each(|name| net.no_more(name, "a"))
    });
    suite.must("mcast-not-to-sender", "an MCAST comes back to its sender", |probe| {
        let mut net = Net::of(probe, "a b")?;
        net.all("a b", "SUBSCRIBE $t")?;
        net.all("a", "MCAST $t hi")?;
        net.hears("b", "$a MCAST $t hi")?;
        net.no_more("a", "b")
    });
    suite.must("mcast-outsider", "only a subscriber can publish", |probe| {
        let mut net = Net::of(probe, "a b")?;
        net.all("b", "SUBSCRIBE $t")?;
        net.all("a", "MCAST $t hi")?;
        net.hears("b", "$a MCAST $t hi")
    });
    suite.must("mcast-empty-topic", "a topic with no subscriber gets 404", |probe| {
        Net::of(probe, "a")?.all("a", "MCAST $t hi")
    });

    suite.clause = "SSMP 1.1: Broadcast";
    suite.must("bcast", "a BCAST misses one of the topics, or reaches a stranger", |probe| {
        let mut net = Net::of(probe, "a b c d")?;
        net.all("a b", "SUBSCRIBE $t")?;
        net.all("a c", "SUBSCRIBE $u")?;
        net.all("b d", "SUBSCRIBE $v")?;
        net.all("a", "BCAST hi")?;
        net.hears("b", "$a BCAST hi")?;
        net.hears("c", "$a BCAST hi")?;
        net.no_more("d", "a")
    });
    suite.must("bcast-once", "a BCAST comes once for each shared topic", |probe| {
        let mut net = Net::of(probe, "a b")?;
        net.all("a b", "SUBSCRIBE $t")?;
        net.all("a b", "SUBSCRIBE $u")?;
        net.all("a", "BCAST hi")?;
        net.hears("b", "$a BCAST hi")?;
        net.no_more("b", "a")
    });
    suite.ruling("bcast-alone", "a BCAST needs a topic, or comes back to its sender", |probe| {
        let mut net = Net::of(probe, "a")?;
        net.send("a", "BCAST hi\nSUBSCRIBE $t\nBCAST hi\nPING")?;
        net.exactly("a", &["200", "200", "200", "000 . PONG"])
    });
}

fn delivery(suite: &mut Suite) {
    suite.clause = "SSMP 1.1: Messages";
    suite.must("in-order", "a burst is reordered, thinned or repeated", |probe| {
        let mut net = Net::of(probe, "a b")?;
        net.all("a b", "SUBSCRIBE $t")?;
        let verbs = ["UCAST $b", "MCAST $t", "BCAST"].iter().cycle();
        let burst: Vec<_> = verbs.zip(1..=90).map(|(verb, n)| format!("{verb} {n}")).collect();
        net.send("a", burst.join("\n"))?;
        burst.iter().try_for_each(|_| net.gets("a", 200).map(drop))?;
        burst.iter().try_for_each(|line| net.hears("b", format!("$a {line}")))?;
        net.no_more("b", "a")
    });

    let (text, bytes) = ("SSMP 1.1: Payload encoding considerations", "SSMP 1.1: Binary payloads");
    let every_byte: Vec<_> = (0..=255).rev().collect();
    for (name, clause, payload) in [
        ("spaces", text, b"  two  words ".to_vec()),
        ("cr", text, b"hi\r".to_vec()),
        ("utf-8", text, "\u{feff}e\u{301} \u{2028} \u{1f980}".into()),
        ("not-utf-8", text, every_byte.iter().copied().filter(|byte| *byte != b'\n').collect()),
        ("starts-with-4", bytes, b"\x04text".to_vec()),
        ("1024", "SSMP 1.1: Grammar", vec![b'x'; 1024]),
        ("binary-1", bytes, binary(b"\n")),
        ("binary-11", bytes, binary(b"length: LF\n")),
        ("binary-257", bytes, binary(&[b'\n'; 257])),
        ("binary-1024", bytes, binary(&every_byte.repeat(4))),
    ] {
        suite.clause = clause;
        suite.must(&format!("payload-{name}"), "a payload is refused or altered", move |probe| {
            let mut net = Net::of(probe, "a b")?;
            net.all("a b", "SUBSCRIBE $t")?;
            [&b"UCAST $b "[..], b"MCAST $t ", b"BCAST "].into_iter().try_for_each(|start| {
                net.ask("a", [start, &payload].concat(), 200)?;
                net.hears("b", [b"$a ", start, &payload].concat())
            })
        });
    }
    suite.ruling("payload-stays-binary", "a binary payload is forwarded as text", |probe| {
        let mut net = Net::of(probe, "a b")?;
        net.all("a", "UCAST $b \0\x04Hello")?;
        net.exactly("b", &["000 $a UCAST $b \0\x04Hello"])
    });
}
