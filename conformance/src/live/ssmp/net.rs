//! A case's connections, each named by a letter. In a line, `$a` stands for an id or a topic that
//! is this case's own, and peer `a` logs in as `$a`.

use std::collections::{HashMap, VecDeque};

use super::message::{Message, payload};
use crate::live::case::{Expecting, Outcome, ensure, fail};
use crate::live::link::{Link, Miss};
use crate::live::probe::{Probe, Wait, show};

pub(super) struct Net<'p> {
    probe: &'p Probe<'p>,
    peers: HashMap<&'static str, Peer<'p>>,
}

pub(super) struct Peer<'p> {
    pub(super) link: Link<'p>,
    /// Events that came while a response was awaited.
    events: VecDeque<Message>,
}

impl<'p> Net<'p> {
    /// Logs these peers in. Any other connects when it is first named.
    pub(super) fn of(probe: &'p Probe, names: &'static str) -> Outcome<Self> {
        let mut net = Self { probe, peers: HashMap::new() };
        for name in names.split_whitespace() {
            net.login(name, &format!("${name}"))?;
        }
        Ok(net)
    }

    pub(super) fn peer(&mut self, name: &'static str) -> Outcome<&mut Peer<'p>> {
        let peer = self.take(name)?;
        Ok(self.peers.entry(name).or_insert(peer))
    }

    pub(super) fn take(&mut self, name: &'static str) -> Outcome<Peer<'p>> {
        let connect =
            || Ok(Peer { link: Link::connect(self.probe, name)?, events: VecDeque::new() });
        self.peers.remove(name).map_or_else(connect, Ok)
    }

    /// With its names filled in, and an LF.
    pub(super) fn line(&self, template: impl AsRef<[u8]>) -> Vec<u8> {
        let (mut line, mut rest) = (Vec::new(), template.as_ref());
        loop {
            match rest {
                [] => return [&line, &b"\n"[..]].concat(),
                [b'$', letter @ b'a'..=b'z', tail @ ..] => {
                    line.extend(self.probe.name("").bytes().chain([*letter]));
                    rest = tail;
                }
                [byte, tail @ ..] => {
                    line.push(*byte);
                    rest = tail;
                }
            }
        }
    }

    /// A LOGIN with a credential that is sent as it is.
    pub(super) fn secret_line(&self, id: &str, credential: &[u8]) -> Vec<u8> {
        let mut line = self.line(format!("LOGIN {id} secret "));
        line.splice(line.len() - 1..line.len() - 1, credential.iter().copied());
        line
    }

    /// A LOGIN by the scheme that the user chose.
    pub(super) fn login_line(&self, id: &str) -> Vec<u8> {
        match &self.probe.target.secret {
            Some(secret) => self.secret_line(id, &payload(secret)),
            None => self.line(format!("LOGIN {id} open")),
        }
    }

    pub(super) fn try_login(&mut self, name: &'static str, id: &str) -> Outcome<Message> {
        let line = self.login_line(id);
        self.peer(name)?.link.send(&line)?;
        self.peer(name)?.response().expecting("a response to LOGIN")
    }

    pub(super) fn login(&mut self, name: &'static str, id: &str) -> Outcome {
        let response = self.try_login(name, id)?;
        let hint = match (&response.head[..], &self.probe.target.secret) {
            ("401", None) => " (does the server need --secret-file?)",
            ("401", Some(_)) => " (is the secret right, and is `secret` offered?)",
            _ => "",
        };
        ensure(response.head == "200", "200", format_args!("{response}{hint}"))
    }

    pub(super) fn send(&mut self, name: &'static str, request: impl AsRef<[u8]>) -> Outcome {
        let line = self.line(request);
        self.peer(name)?.link.send(&line)
    }

    pub(super) fn gets(&mut self, name: &'static str, code: u16) -> Outcome<Message> {
        let expected = format!("{name} to get {code}");
        let response = self.peer(name)?.response().expecting(&expected)?;
        ensure(response.head == code.to_string(), expected, &response)?;
        Ok(response)
    }

    pub(super) fn ask(&mut self, name: &'static str, line: impl AsRef<[u8]>, code: u16) -> Outcome {
        self.send(name, line)?;
        self.gets(name, code).map(drop)
    }

    /// Each of these peers makes the request, and gets 200.
    pub(super) fn all(&mut self, names: &'static str, request: &str) -> Outcome {
        names.split(' ').try_for_each(|name| self.ask(name, request, 200))
    }

    /// The next event is this one, which is written without its `000`.
    pub(super) fn hears(&mut self, name: &'static str, event: impl AsRef<[u8]>) -> Outcome {
        self.hears_all(name, &[event])
    }

    /// The next events are these, in any order.
    pub(super) fn hears_all(&mut self, name: &'static str, all: &[impl AsRef<[u8]>]) -> Outcome {
        let lines = all.iter().map(|event| self.line([b"000 ", event.as_ref()].concat()));
        let mut awaited: Vec<_> = lines
            .map(|line| Message::parse(&line).ok().flatten().expect("a valid event"))
            .collect();
        // The specification does not say whether a peer is told of what it did itself.
        let own = ["SUBSCRIBE", "UNSUBSCRIBE", "BCAST"]
            .map(|verb| format!("000 {} {verb}", self.probe.name(name)));
        let wait = self.probe.wait();
        while !awaited.is_empty() {
            let choices: Vec<_> = awaited.iter().map(Message::to_string).collect();
            let expected = format!("{name} to get {}", choices.join(", or "));
            let event = self.peer(name)?.next(wait).expecting(&expected)?;
            match awaited.iter().position(|it| it.means(&event)) {
                Some(index) => drop(awaited.remove(index)),
                None if own.iter().any(|own| event.head.starts_with(own)) => {}
                None => return fail(expected, event),
            }
        }
        Ok(())
    }

    /// The next messages are these, in this order and byte for byte.
    pub(super) fn exactly(&mut self, name: &'static str, lines: &[&str]) -> Outcome {
        lines.iter().try_for_each(|template| {
            let (line, wait) = (self.line(template), self.probe.wait());
            let line = &line[..line.len() - 1];
            let expected = format!("{name} to get {}", show(line));
            let message = self.peer(name)?.next(wait).expecting(&expected)?;
            ensure(message.line == line, expected, message)
        })
    }

    /// Nothing more has reached `name` from `sender`, whose messages arrive in order.
    pub(super) fn no_more(&mut self, name: &'static str, sender: &'static str) -> Outcome {
        self.ask(sender, format!("UCAST ${name} nothing before this"), 200)?;
        self.hears(name, format!("${sender} UCAST ${name} nothing before this"))
    }

    /// The connection is open, and no response is on its way.
    pub(super) fn is_open(&mut self, name: &'static str) -> Outcome {
        self.send(name, "PING")?;
        self.hears(name, ". PONG")
    }

    /// The server closes the connection, with no further response.
    pub(super) fn is_closed(&mut self, name: &'static str) -> Outcome {
        let expected = format!("the server to close {name}'s connection");
        match self.peer(name)?.response() {
            Err(Miss::Closed) => Ok(()),
            other => fail(&expected, other.expecting(&expected)?),
        }
    }

    /// The request gets this code, and ends the connection.
    pub(super) fn ends(
        &mut self,
        name: &'static str,
        line: impl AsRef<[u8]>,
        code: u16,
    ) -> Outcome {
        self.ask(name, line, code)?;
        self.is_closed(name)
    }
}

impl Peer<'_> {
    /// The next message on the wire, even a PING.
    pub(super) fn read(&mut self, wait: Wait) -> Result<Message, Miss> {
        loop {
            let parsed = Message::parse(&self.link.unread);
            if let Some(message) = parsed.map_err(|cause| self.link.garbage(cause))? {
                self.link.unread.drain(..=message.line.len());
                self.link.log('<', format_args!("{message}\\n"));
                return Ok(message);
            }
            self.link.fill(wait)?;
        }
    }

    fn read_past_pings(&mut self, wait: Wait) -> Result<Message, Miss> {
        loop {
            let message = self.read(wait)?;
            if message.head != "000 . PING" {
                return Ok(message);
            }
            self.link.send(b"PONG\n").map_err(|_| Miss::Silent(wait.length))?;
        }
    }

    pub(super) fn next(&mut self, wait: Wait) -> Result<Message, Miss> {
        self.events.pop_front().map_or_else(|| self.read_past_pings(wait), Ok)
    }

    pub(super) fn response(&mut self) -> Result<Message, Miss> {
        let wait = self.link.probe.wait();
        while self.events.len() < 1000 {
            match self.read_past_pings(wait)? {
                event if event.is_event() => self.events.push_back(event),
                response => return Ok(response),
            }
        }
        Err(Miss::Malformed("endless output: 1,000 events that no request caused".into()))
    }
}
