//! Carries requests between the editors and the server: late, twice, or not at all.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use drywire_core::http::{Request, TransportError, TransportErrorKind};
use drywire_core::loro::{ClientConfig, Peer, Server, ServerConfig, ServerEvent};
use drywire_core::prelude::*;
use drywire_core::{Action, ConnectionId, End, Input, Instant, RequestId, Status};
use fastrand::Rng;

use super::editor::{Editor, Ledger};
use crate::loro::serve::Host;

pub(super) type Faults = BTreeSet<&'static str>;

pub(super) struct Network {
    pub(super) is_faulty: bool,
    random: Rng,
    now: Instant,
    agenda: BTreeMap<(Instant, u64), Task>,
    tasks: u64,
    server: Server,
    host: Host,
    client_config: ClientConfig,
    chunk_bytes: usize,
    /// With how often each has crashed.
    editors: Vec<(Editor, u32)>,
    wires: BTreeMap<ConnectionId, Wire>,
    faults: Faults,
    ledger: Ledger,
}

type Task = Box<dyn FnOnce(&mut Network)>;

#[derive(Clone, Copy, PartialEq)]
struct Caller {
    editor: usize,
    life: u32,
    request: RequestId,
}

/// A request that has reached the server.
struct Wire {
    /// `None` if nobody gets the response.
    caller: Option<Caller>,
    is_stream: bool,
    has_head: bool,
    is_polled: bool,
}

impl Network {
    pub(super) fn new(
        random: Rng,
        server: ServerConfig,
        client: ClientConfig,
        chunk_bytes: usize,
    ) -> Self {
        Self {
            is_faulty: true,
            random,
            now: Instant::ZERO,
            agenda: BTreeMap::new(),
            tasks: 0,
            server: Server::new(server),
            host: Host::open(),
            client_config: client,
            chunk_bytes: chunk_bytes.min(1 << 18) * 2,
            editors: Vec::new(),
            wires: BTreeMap::new(),
            faults: Faults::new(),
            ledger: Ledger::default(),
        }
    }

    pub(super) fn add_editor(&mut self) {
        self.editors.push((Editor::new(self.client_config.clone(), &mut self.random), 0));
    }

    pub(super) fn edit(&mut self, editor: usize, blob_bytes: usize) {
        self.editors[editor].0.edit(self.now, blob_bytes, &mut self.random, &mut self.ledger);
    }

    /// The editor starts again with an empty document, so only the server has its edits.
    pub(super) fn crash(&mut self, editor: usize) {
        self.faults.insert("crash");
        let (old, life) = &mut self.editors[editor];
        (*old, *life) = (Editor::new(self.client_config.clone(), &mut self.random), *life + 1);
        self.hang_up(|caller, _| caller.editor == editor);
    }

    pub(super) fn cut_stream(&mut self, editor: usize) {
        let is_silent = self.random.u8(..4) == 0;
        for caller in self.hang_up(|caller, is_stream| is_stream && caller.editor == editor) {
            self.faults.insert(if is_silent { "silent cut" } else { "cut" });
            if !is_silent {
                self.later(move |net| net.end(caller, false));
            }
        }
    }

    pub(super) fn run_for(&mut self, duration: Duration) {
        let until = self.now + duration;
        loop {
            self.settle();
            let timers = self.editors.iter().filter_map(|(editor, _)| editor.client.deadline());
            let task = self.agenda.first_key_value().map(|((at, _), _)| *at);
            let next = timers.chain(self.server.deadline()).chain(task).min();
            let Some(next) = next.filter(|at| *at <= until) else { break };
            self.now = self.now.max(next);
            if let Some(task) = self.agenda.first_entry().filter(|task| task.key().0 <= self.now) {
                task.remove()(self);
            }
        }
        self.now = until;
    }

    pub(super) fn finish(self) -> (Faults, Vec<Editor>, Ledger) {
        assert_eq!(self.server.session_count(), self.editors.len(), "a session has leaked");
        assert_eq!(self.server.input_bytes(), 0);
        (self.faults, self.editors.into_iter().map(|(editor, _)| editor).collect(), self.ledger)
    }

    fn settle(&mut self) {
        for editor in 0..self.editors.len() {
            let (host, life) = &mut self.editors[editor];
            host.drive(self.now, Input::none(), &mut self.ledger);
            let life = *life;
            while let Some(action) = self.editors[editor].0.client.next_action() {
                match action {
                    Action::Send(request, http) => {
                        self.send(Caller { editor, life, request }, http)
                    }
                    Action::Cancel(request) => {
                        self.hang_up(|caller, _| caller == Caller { editor, life, request });
                    }
                }
            }
        }
        self.serve(Input::none());
        while let Some(id) = self.server.next_ready() {
            self.poll_later(id);
        }
    }

    /// The host reads its store at once for a join, and answers late, as a database would.
    fn serve(&mut self, mut input: Input<'_, ConnectionId>) {
        while let Some(event) = self.server.next_event(self.now, &mut input) {
            match event {
                ServerEvent::Join(join) => {
                    let admission = self.host.judge(&join).unwrap();
                    self.later(|net| net.server.admit(net.now, join, admission));
                }
                ServerEvent::Update(batch) => self.later(|net| {
                    let status = net.host.store.accept(batch.room(), batch.updates());
                    net.later(move |net| net.server.acknowledge(net.now, batch, status));
                }),
                _ => {}
            }
        }
    }

    fn send(&mut self, caller: Caller, request: Request) {
        let is_push = request.method() == "POST";
        if is_push && self.fault("repeated push", 10) {
            let copy = request.clone();
            let delay = Duration::from_millis(self.random.u64(..5000));
            self.after(delay, move |net| net.arrive(None, &copy));
        }
        let is_lost = is_push && self.fault("lost push", 40);
        let is_unanswered = is_lost || (is_push && self.fault("lost response", 40));
        if !is_lost {
            self.later(move |net| net.arrive(Some(caller).filter(|_| !is_unanswered), &request));
        }
        if is_unanswered && self.random.u8(..4) > 0 {
            self.later(move |net| net.end(caller, false));
        }
    }

    fn arrive(&mut self, caller: Option<Caller>, request: &Request) {
        let (key, is_stream) = (request.headers().get("x-session-key"), request.method() == "GET");
        if is_stream && caller.and_then(|caller| self.editor(caller)).is_none() {
            return;
        }
        let peer = if is_stream { Peer::stream(key) } else { Peer::push(key) };
        let id = self.server.accept(self.now, peer).unwrap();
        self.wires.insert(id, Wire { caller, is_stream, has_head: false, is_polled: false });
        self.serve(Input::new(id, request.body()));
        self.server.handle_end(self.now, id, End::Input);
    }

    fn poll_later(&mut self, id: ConnectionId) {
        let Some(wire) = self.wires.get_mut(&id).filter(|wire| !wire.is_polled) else { return };
        wire.is_polled = true;
        let stalls = wire.is_stream && self.fault("stall", 150);
        let millis = if stalls { 12_000 } else { self.random.u64(..60) };
        self.after(Duration::from_millis(millis), move |net| net.poll(id));
    }

    /// Moves one chunk of a response.
    fn poll(&mut self, id: ConnectionId) {
        let Some(wire) = self.wires.get_mut(&id) else { return };
        let head = self.server.response(id).filter(|_| !wire.has_head);
        (wire.is_polled, wire.has_head) = (false, wire.has_head || head.is_some());
        let (caller, output) = (wire.caller, self.server.output(id));
        let chunk = output[..output.len().min(self.random.usize(1..=self.chunk_bytes))].to_vec();
        self.server.consume_output(id, chunk.len());
        if let Some(caller) = caller.filter(|caller| self.editors[caller.editor].1 == caller.life) {
            let editor = &mut self.editors[caller.editor].0;
            head.into_iter()
                .for_each(|it| editor.client.handle_response(self.now, caller.request, it));
            editor.drive(self.now, Input::new(caller.request, &chunk), &mut self.ledger);
        }
        match self.server.status(id) {
            _ if !self.server.output(id).is_empty() => self.poll_later(id),
            Status::Open | Status::Paused => {}
            status => {
                self.server.handle_end(self.now, id, End::Output);
                self.wires.remove(&id);
                caller.into_iter().for_each(|caller| self.end(caller, status == Status::Finishing));
            }
        }
    }

    /// Nothing more reaches these callers, and the server learns of it a little later.
    fn hang_up(&mut self, chosen: impl Fn(Caller, bool) -> bool) -> Vec<Caller> {
        let is_chosen =
            |_: &_, wire: &mut Wire| wire.caller.is_some_and(|it| chosen(it, wire.is_stream));
        let wires: Vec<_> = self.wires.extract_if(.., is_chosen).collect();
        for &(id, _) in &wires {
            self.later(move |net| net.server.handle_end(net.now, id, End::Broken));
        }
        wires.into_iter().filter_map(|(_, wire)| wire.caller).collect()
    }

    fn end(&mut self, caller: Caller, is_clean: bool) {
        let (now, reset) = (self.now, TransportError::new(TransportErrorKind::Network, "reset"));
        if let Some(editor) = self.editor(caller) {
            editor.client.handle_end(
                now,
                caller.request,
                if is_clean { Ok(()) } else { Err(reset) },
            );
        }
    }

    fn editor(&mut self, caller: Caller) -> Option<&mut Editor> {
        let (editor, life) = &mut self.editors[caller.editor];
        (*life == caller.life).then_some(editor)
    }

    fn fault(&mut self, kind: &'static str, one_in: u8) -> bool {
        let strikes = self.is_faulty && self.random.u8(..one_in) == 0;
        self.faults.extend(strikes.then_some(kind));
        strikes
    }

    /// Each task has a delay of its own, which is what reorders them.
    fn later(&mut self, task: impl FnOnce(&mut Self) + 'static) {
        let delay = Duration::from_millis(self.random.u64(..300));
        self.after(delay, task);
    }

    fn after(&mut self, delay: Duration, task: impl FnOnce(&mut Self) + 'static) {
        self.tasks += 1;
        self.agenda.insert((self.now + delay, self.tasks), Box::new(task));
    }
}
