//! Logging in: schemes, names and anonymous peers.

use std::sync::Mutex;

use super::message::{MAX_PAYLOAD, binary, payload};
use super::net::Net;
use crate::live::case::{Check, Expecting, Outcome, Suite, ensure, fail, skip};
use crate::live::link::Miss;
use crate::live::probe::{Probe, show};
use crate::live::secrets::near_misses;

pub(super) fn add(suite: &mut Suite) {
    requests(suite);
    schemes(suite);
    names(suite);
    anonymous(suite);
}

fn requests(suite: &mut Suite) {
    suite.clause = "SSMP 1.1: Login";
    suite.must("login-no-payload", "the 200 to a LOGIN has a payload", |probe| {
        let response = Net::of(probe, "")?.try_login("a", "$a")?;
        ensure(response.line == b"200", "200 and no more", response)
    });
    for (name, request) in [
        ("first-ping", "PING"),
        ("first-close", "CLOSE"),
        ("first-subscribe", "SUBSCRIBE $t"),
        ("first-mcast", "MCAST $t hi"),
        ("first-unknown", "XYZZY"),
    ] {
        suite.must(name, "a request is served before LOGIN", move |probe| {
            Net::of(probe, "")?.ends("a", request, 400)
        });
    }
    // The specification also says that nothing answers a PONG.
    suite.ruling("first-pong", "a PONG is let pass before LOGIN", |probe| {
        Net::of(probe, "")?.ends("a", "PONG", 400)
    });
    suite.must("second-login", "a second LOGIN is taken, or closes", |probe| {
        let mut net = Net::of(probe, "a b")?;
        for id in ["$a", "$b"] {
            let response = net.try_login("a", id)?;
            ensure(response.head == "405", 405, response)?;
        }
        net.no_more("b", "a")?;
        net.no_more("a", "b")
    });
    suite.must("refused-discards-pipelined", "a request gets past a 401", |probe| {
        let mut net = Net::of(probe, "b c")?;
        net.ends("a", "LOGIN $a $s\nUCAST $b smuggled", 401)?;
        net.no_more("b", "c")
    });
    suite.ruling("pipelined-behind-login", "requests behind a LOGIN are lost", |probe| {
        let mut net = Net::of(probe, "")?;
        let lines = [net.login_line("$a"), net.line("PING\nSUBSCRIBE $t")].concat();
        net.peer("a")?.link.send(&lines)?;
        net.exactly("a", &["200", "000 . PONG", "200"])
    });
}

fn schemes(suite: &mut Suite) {
    suite.must("scheme-unknown", "any scheme is taken, or the 401 lists none", |probe| {
        let ours = if probe.target.secret.is_some() { "secret" } else { "open" };
        let listed = listed_schemes(probe)?;
        let expected = format!("a 401 that lists `{ours}`, between spaces");
        ensure(listed.iter().any(|it| it == ours), expected, format_args!("{listed:?}"))
    });
    suite.must("scheme-off", "open login works although it is not offered", |probe| {
        if listed_schemes(probe)?.iter().any(|it| it == "open") {
            return skip("the server offers open login");
        }
        Net::of(probe, "")?.ends("a", "LOGIN $a open", 401)
    });
    suite.must("cert-without-tls", "`cert` is taken with no certificate", |probe| {
        Net::of(probe, "")?.ends("a", "LOGIN $a cert", 401)
    });
    suite.must("secret-wrong", "any secret is taken", |probe| {
        Net::of(probe, "")?.ends("a", "LOGIN $a secret $s", 401)
    });
    suite.must("secret-missing", "an absent secret is taken", |probe| {
        Net::of(probe, "")?.ends("a", "LOGIN $a secret", 401)
    });
    suite.must("secret-near-miss", "only a part of the secret is compared", |probe| {
        for miss in near_misses(probe, secret(probe)?) {
            if miss.len() <= MAX_PAYLOAD {
                let mut net = Net::of(probe, "")?;
                let line = net.secret_line("$a", &payload(&miss));
                net.peer("a")?.link.send(&line)?;
                net.gets("a", 401)?;
            }
        }
        Ok(())
    });
    suite.ruling("secret-binary", "a binary credential is compared with its length", |probe| {
        let mut net = Net::of(probe, "")?;
        let line = net.secret_line("$a", &binary(secret(probe)?));
        net.peer("a")?.link.send(&line)?;
        net.gets("a", 200).map(drop)
    });
    suite.clause = "SSMP 1.1: Open login";
    suite.must("open-ignores-credential", "open login checks a credential", |probe| {
        if probe.target.secret.is_some() && !listed_schemes(probe)?.iter().any(|it| it == "open") {
            return skip("the server does not offer open login");
        }
        Net::of(probe, "")?.ask("a", "LOGIN $a open any words", 200)
    });
}

fn secret<'p>(probe: &'p Probe) -> Outcome<&'p [u8]> {
    probe.target.secret.as_deref().map_or_else(|| skip("it needs --secret-file"), Ok)
}

fn listed_schemes(probe: &Probe) -> Outcome<Vec<String>> {
    let mut net = Net::of(probe, "")?;
    net.send("x", "LOGIN $x $s")?;
    let refusal = net.gets("x", 401)?;
    net.is_closed("x")?;
    Ok(show(&refusal.payload).split(' ').map(String::from).collect())
}

fn names(suite: &mut Suite) {
    suite.clause = "SSMP 1.1: Named connections";
    suite.must("takeover", "an id's old connection stays, or takes the new one along", |probe| {
        let mut net = Net::of(probe, "b")?;
        net.login("old", "$a")?;
        net.login("a", "$a")?;
        // A server may say why, so one response is let pass.
        let mut old = net.take("old")?;
        match old.response().and_then(|_| old.response()) {
            Err(Miss::Closed) => drop(old),
            other => return fail("a close", other.expecting("the old connection to be closed")?),
        }
        net.is_open("a")?;
        net.no_more("a", "b")
    });
    suite.ruling("takeover-starts-fresh", "a new connection inherits subscriptions", |probe| {
        let mut net = Net::of(probe, "a")?;
        net.all("a", "SUBSCRIBE $t")?;
        net.login("new", "$a")?;
        net.ask("new", "UNSUBSCRIBE $t", 404)
    });
    suite.ruling("failed-login-no-takeover", "a refused LOGIN evicts the id's holder", |probe| {
        let mut net = Net::of(probe, "a b")?;
        net.ends("x", "LOGIN $a $s", 401)?;
        net.no_more("a", "b")
    });
}

fn anonymous(suite: &mut Suite) {
    for (name, clause, request) in [
        ("anonymous-subscribe", "SSMP 1.1: Subscribe to multicast topic", "SUBSCRIBE $t"),
        ("anonymous-unsubscribe", "SSMP 1.1: Unsubscribe from multicast topic", "UNSUBSCRIBE $t"),
        ("anonymous-bcast", "SSMP 1.1: Broadcast", "BCAST hi"),
    ] {
        suite.clause = clause;
        let check = with_anonymous(move |net| net.ask("n", request, 405));
        suite.must(name, "an anonymous peer may do what needs a name", check);
    }
    suite.clause = "SSMP 1.1: Anonymous connections";
    let check = with_anonymous(|net| {
        net.all("a", "SUBSCRIBE $t")?;
        net.all("n", "MCAST $t hi")?;
        net.hears("a", ". MCAST $t hi")
    });
    suite.must("anonymous-mcast", "an anonymous peer cannot publish", check);
    let check = with_anonymous(|net| {
        net.send("a", "UCAST . hi")?;
        let response = net.peer("a")?.response().expecting("a response")?;
        ensure(response.head != "200", "a refusal, such as 404", response)?;
        net.is_open("n")
    });
    suite.must("anonymous-unreachable", "a UCAST reaches an anonymous peer", check);
    let check = with_anonymous(|net| {
        net.login("m", ".")?;
        net.is_open("m")?;
        net.is_open("n")
    });
    suite.should("anonymous-many", "one anonymous login evicts another", check);
    let check = with_anonymous(|net| {
        net.all("n", "UCAST $a hi")?;
        net.hears("a", ". UCAST $a hi")?;
        net.ask("a", "UCAST . hi", 404)
    });
    suite.ruling("anonymous-ucast", "an anonymous peer cannot send a UCAST", check);
}

/// Runs with the named peer `a` and the anonymous `n`.
fn with_anonymous(check: impl Fn(&mut Net) -> Outcome + Sync + 'static) -> impl Check {
    // A server may allow only one anonymous connection at a time.
    static ALONE: Mutex<()> = Mutex::new(());
    move |probe: &Probe| {
        let _alone = ALONE.lock();
        let mut net = Net::of(probe, "a")?;
        match net.try_login("n", ".")? {
            response if response.head == "200" => check(&mut net),
            response if response.head == "401" => skip("the server allows no anonymous login"),
            response => fail("200 or 401", response),
        }
    }
}
