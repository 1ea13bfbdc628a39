mod host;
mod request;

use drywire_core::loro::{Peer, Server, ServerConfig};
use drywire_core::prelude::*;
use drywire_core::{End, Input, Instant};
use host::Host;
use request::Request;
use serde_json::{Value, json};

use super::frame::with_frame;
use super::reassembler_config;
use crate::step::{Arguments, Malformed, Step, set};
use crate::subjects::{Subject, Variants, check_open};

pub(super) fn create(config: &Arguments<'_>) -> Result<Variants, Malformed> {
    type Config = ServerConfig;
    let mut limits = Config::new().reassembler(reassembler_config(config)?);
    limits = set(limits, config.optional("fragment_bytes")?, Config::fragment_bytes);
    limits = set(limits, config.optional("max_sessions")?, Config::max_sessions);
    limits = set(limits, config.optional("max_rooms")?, Config::max_rooms);
    limits = set(limits, config.optional("max_unanswered")?, Config::max_unanswered);
    limits = set(limits, config.optional("max_queue_bytes")?, Config::max_queue_bytes);
    limits = set(limits, config.optional("max_total_queue_bytes")?, Config::max_total_queue_bytes);
    limits = set(limits, config.optional("max_total_input_bytes")?, Config::max_total_input_bytes);
    limits = set(limits, config.optional_millis("stream_timeout_ms")?, Config::stream_timeout);
    limits = set(limits, config.optional_millis("stall_timeout_ms")?, Config::stall_timeout);
    limits = set(limits, config.optional_millis("host_timeout_ms")?, Config::host_timeout);
    limits = set(limits, config.optional_millis("close_timeout_ms")?, Config::close_timeout);
    limits = set(limits, config.optional_millis("keep_alive_ms")?.map(Some), Config::keep_alive);
    limits = set(limits, config.optional("max_connections")?, Config::max_connections);
    let is_scripted = config.optional("scripted_host")?.unwrap_or(false);
    let shows_comments = config.optional("show_comments")?.unwrap_or(false);
    let variant = |name, piece_bytes| {
        let (server, host) = (Server::new(limits.clone()), Host::new(is_scripted));
        let (now, requests) = (Instant::ZERO, Vec::new());
        let serving = Serving { server, host, now, requests, piece_bytes, shows_comments };
        (name, Box::new(serving) as Box<dyn Subject>)
    };
    Ok(vec![variant("taken output", None), variant("short reads and writes", Some(7))])
}

struct Serving {
    server: Server,
    host: Host,
    now: Instant,
    requests: Vec<Request>,
    piece_bytes: Option<usize>,
    shows_comments: bool,
}

impl Subject for Serving {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let (now, mut seen) = (self.now, Vec::new());
        match step.action {
            "open" | "push" => self.request(step, &mut seen)?,
            "disconnect" | "abort" => {
                let connection = self.latest(step, step.action == "disconnect")?.abandon();
                self.server.handle_end(now, connection, End::Broken);
            }
            "stall" | "unstall" => self.latest(step, true)?.is_stalled = step.action == "stall",
            "close" => self.server.close(now),
            "advance" => {
                let until = now + step.millis("ms")?;
                while let Some(at) = self.server.deadline().filter(|at| *at <= until) {
                    self.now = self.now.max(at);
                    self.settle(&mut seen);
                }
                self.now = until;
                return Ok(seen);
            }
            _ => self.host.step(&mut self.server, now, step)?,
        }
        self.settle(&mut seen);
        Ok(seen)
    }
}

impl Serving {
    fn request(&mut self, step: &Step<'_>, seen: &mut Vec<Value>) -> Result<(), Malformed> {
        let (name, is_stream) = (step.text("peer")?, step.action == "open");
        let key = step.optional_bytes("key")?.unwrap_or(host::key_of(&name).into());
        let key = Some(&key[..]).filter(|key| !key.is_empty());
        let body = match step.optional::<Value>("frame")? {
            Some(_) => with_frame(step, |frame| frame.to_vec())??,
            None => step.optional_bytes("bytes")?.unwrap_or_default(),
        };
        let is_whole = step.optional("unfinished")? != Some(true);
        let peer = if is_stream { Peer::stream(key) } else { Peer::push(key) };
        let connection = match self.server.accept(self.now, peer) {
            Ok(connection) => connection,
            Err(error) => {
                seen.push(
                    json!({ "type": "response", "peer": name, "status": error.http_status() }),
                );
                return Ok(());
            }
        };
        check_open(&self.server)?;
        self.requests.push(Request::new(name, connection, is_stream));
        for chunk in body.chunks(self.piece_bytes.unwrap_or(usize::MAX)) {
            self.host.serve(&mut self.server, self.now, Input::new(connection, chunk), seen);
        }
        if is_whole {
            self.server.handle_end(self.now, connection, End::Input);
        }
        Ok(())
    }

    fn latest(&mut self, step: &Step<'_>, is_stream: bool) -> Result<&mut Request, Malformed> {
        let name = step.text("peer")?;
        let mut requests = self.requests.iter_mut();
        Ok(requests
            .rfind(|it| it.peer == name && it.is_stream == is_stream)
            .ok_or("no such request")?)
    }

    /// The host's observations come first, then the responses to pushes, then the streams.
    fn settle(&mut self, seen: &mut Vec<Value>) {
        loop {
            self.host.serve(&mut self.server, self.now, Input::none(), seen);
            while let Some(connection) = self.server.next_ready() {
                self.requests.iter_mut().for_each(|request| request.wake(connection));
            }
            for streams in [false, true] {
                for request in self.requests.iter_mut().filter(|it| it.is_stream == streams) {
                    seen.extend(request.read(&mut self.server, self.now, self.piece_bytes));
                }
            }
            if self.server.deadline().is_none_or(|at| at > self.now) {
                break;
            }
        }
        seen.retain(|shown| self.shows_comments || shown["type"] != "comment");
    }
}
