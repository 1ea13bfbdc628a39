use drywire_core::prelude::*;
use drywire_core::sse::{
    Channel, ChannelConfig, ChannelEvent, Departure, Line, LineParser, Parser, Resume,
};
use drywire_core::{ConnectionId, End, Input, Instant, Status};
use serde_json::{Value, json};

use super::{show_event, show_refusal, with_message};
use crate::step::{Arguments, Malformed, Step, set};
use crate::subjects::http::show_headers;
use crate::subjects::{Subject, Variants, check_open};

pub(super) fn create(config: &Arguments<'_>, smcp: bool) -> Result<Variants, Malformed> {
    let mut settings = ChannelConfig::new().smcp(smcp);
    settings = set(settings, config.optional("history")?, ChannelConfig::history);
    settings = set(settings, config.optional("max_connections")?, ChannelConfig::max_connections);
    settings = set(settings, config.optional("max_queue_bytes")?, ChannelConfig::max_queue_bytes);
    settings = set(settings, config.optional_millis("host_replay_ms")?, ChannelConfig::host_replay);
    settings = set(settings, config.optional_millis("retry_ms")?, ChannelConfig::retry);
    settings =
        set(settings, config.optional_millis("close_timeout_ms")?, ChannelConfig::close_timeout);
    settings = set(
        settings,
        config.optional_millis("keep_alive_ms")?.map(Some),
        ChannelConfig::keep_alive,
    );
    settings = set(
        settings,
        config.optional("max_total_queue_bytes")?,
        ChannelConfig::max_total_queue_bytes,
    );
    let variant = |name, owns_output| {
        let channel = Channel::new(settings.clone());
        let serving = Serving { channel, now: Instant::ZERO, peers: Vec::new(), owns_output };
        (name, Box::new(serving) as Box<dyn Subject>)
    };
    Ok(vec![variant("taken output", true), variant("short writes", false)])
}

struct Serving {
    channel: Channel,
    now: Instant,
    peers: Vec<Peer>,
    owns_output: bool,
}

/// A subscriber, which parses what it is sent. The parser has a suite of its own.
struct Peer {
    name: String,
    connection: ConnectionId,
    stalled: bool,
    /// A peer is written to only when the channel has named it, as a real driver would.
    ready: bool,
    events: Parser,
    lines: LineParser,
}

impl Subject for Serving {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let (now, mut seen) = (self.now, Vec::new());
        match step.action {
            "subscribe" => seen.push(self.subscribe(step)?),
            "publish" => {
                let refused =
                    with_message(step, |message| self.channel.publish(now, message).err())?;
                seen.extend(refused.map(show_refusal));
            }
            "replay" => {
                let connection = self.peer(step)?.connection;
                let refused = with_message(step, |message| {
                    self.channel.replay(now, connection, message).err()
                })?;
                seen.extend(refused.map(show_refusal));
            }
            "finish_replay" => {
                let connection = self.peer(step)?.connection;
                self.channel.finish_replay(connection);
            }
            "leave" => {
                let connection = self.peer(step)?.connection;
                self.channel.handle_end(now, connection, End::Broken);
            }
            "disconnect" => {
                let connection = self.peer(step)?.connection;
                self.channel.disconnect(now, connection);
            }
            "stall" | "unstall" => self.peer(step)?.stalled = step.action == "stall",
            "trickle" => {
                let connection = self.peer(step)?.connection;
                let byte = *self.channel.output(connection).first().ok_or("nothing to read")?;
                self.channel.consume_output(connection, 1);
                self.peer(step)?.read(&[byte], &mut seen);
            }
            "close" => self.channel.close(now),
            "advance" => {
                let until = now + step.millis("ms")?;
                while let Some(at) = self.channel.deadline().filter(|at| *at <= until) {
                    self.now = self.now.max(at);
                    self.settle(&mut seen);
                }
                self.now = until;
                return Ok(seen);
            }
            _ => return Err(step.unknown()),
        }
        self.settle(&mut seen);
        Ok(seen)
    }
}

impl Serving {
    fn subscribe(&mut self, step: &Step<'_>) -> Result<Value, Malformed> {
        let (name, id) = (step.text("peer")?, step.optional_bytes("last_event_id")?);
        let connection =
            match self.channel.accept(self.now, drywire_core::sse::Peer::new(id.as_deref())) {
                Ok(connection) => connection,
                Err(error) => {
                    return Ok(
                        json!({ "type": "response", "peer": name, "status": error.http_status() }),
                    );
                }
            };
        check_open(&self.channel)?;
        let response = self.channel.response(connection).ok_or("the channel gave no head")?;
        let headers = show_headers(response.headers());
        let shown = json!({ "type": "response", "peer": name, "status": response.status(), "headers": headers });
        let (events, lines) = (Parser::new(), LineParser::new(1024));
        self.peers.push(Peer { name, connection, stalled: false, ready: false, events, lines });
        Ok(shown)
    }

    fn peer(&mut self, step: &Step<'_>) -> Result<&mut Peer, Malformed> {
        let name = step.text("peer")?;
        Ok(self.peers.iter_mut().rfind(|peer| peer.name == name).ok_or("no such peer")?)
    }

    fn settle(&mut self, seen: &mut Vec<Value>) {
        self.collect_events(seen);
        while let Some(connection) = self.channel.next_ready() {
            self.peers.iter_mut().for_each(|peer| peer.ready |= peer.connection == connection);
        }
        for peer in self.peers.iter_mut().filter(|peer| peer.ready && !peer.stalled) {
            peer.ready = false;
            peer.read(&drain(&mut self.channel, peer.connection, self.owns_output), seen);
            if self.channel.status(peer.connection) == Status::Finishing {
                self.channel.handle_end(self.now, peer.connection, End::Output);
            }
        }
        self.collect_events(seen);
    }

    fn collect_events(&mut self, seen: &mut Vec<Value>) {
        let name = |id| self.peers.iter().find(|peer| peer.connection == id).map(|peer| &peer.name);
        while let Some(event) = self.channel.next_event(self.now, &mut Input::none()) {
            seen.push(match event {
                ChannelEvent::Connected { connection, resume: Resume::Gap(gap), .. } => {
                    json!({ "type": "gap", "peer": name(connection), "after": gap.after(), "through": gap.through() })
                }
                ChannelEvent::Connected { connection, resume: Resume::Replayed { events, .. }, .. } => {
                    json!({ "type": "resumed", "peer": name(connection), "missed": events })
                }
                ChannelEvent::Disconnected { connection, reason, .. } => {
                    let reason = match reason {
                        Departure::Left => "left",
                        Departure::ServerClosed => "finished",
                        Departure::Disconnected => "disconnected",
                        Departure::TooSlow => "too_slow",
                        Departure::CloseTimeout | Departure::ReplayTimeout => "timeout",
                        _ => "other",
                    };
                    json!({ "type": "gone", "peer": name(connection), "reason": reason })
                }
                ChannelEvent::Closed => json!({ "type": "closed" }),
                _ => json!({ "type": "other" }),
            });
        }
    }
}

fn drain(channel: &mut Channel, connection: ConnectionId, owns_output: bool) -> Vec<u8> {
    if owns_output {
        return std::iter::from_fn(|| channel.take_output(connection)).flatten().collect();
    }
    let mut bytes = Vec::new();
    while let Some(written) = channel.output(connection).chunks(3).next() {
        bytes.extend(written);
        channel.consume_output(connection, written.len());
    }
    bytes
}

impl Peer {
    fn read(&mut self, mut bytes: &[u8], seen: &mut Vec<Value>) {
        for mut piece in bytes.chunks(2) {
            while let Some(line) = self.lines.next_line(&mut piece) {
                seen.extend(show_line(line, &self.name));
            }
        }
        while let Ok(Some(event)) = self.events.next_event(&mut bytes) {
            let mut shown = show_event(event);
            shown["peer"] = self.name.clone().into();
            seen.push(shown);
        }
    }
}

fn show_line(line: Line<'_>, peer: &str) -> Option<Value> {
    match line {
        Line::Comment(_) => Some(json!({ "type": "comment", "peer": peer })),
        Line::Field { name: b"retry", value, .. } => {
            let ms = serde_json::from_slice::<u64>(value).ok();
            Some(json!({ "type": "retry", "peer": peer, "ms": ms }))
        }
        _ => None,
    }
}
