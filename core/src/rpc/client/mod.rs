//! Calls over HTTP POST, answered as JSON or as an event stream.

mod answer;
mod batch;
mod body;
mod config;
mod event;
mod post;

use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet, VecDeque};
use alloc::vec::Vec;
use core::fmt;
use core::time::Duration;

pub use batch::Batch;
pub use config::ClientConfig;
pub use event::{ClientEvent, Error};
use post::{Post, Stage, post_request};
use serde::Serialize;

use super::encoder::prepare_call;
use super::{CallId, Correlator, Failure, Message, Request, Response, encode_batch};
use crate::backoff::Backoff;
use crate::http::{self, Headers, TransportError};
use crate::sse::{Parser, ParserConfig};
use crate::{Action, ExchangeMachine, Input, Instant, Machine, RequestId};

/// Makes each call as an HTTP POST, which is how Model Context Protocol servers are reached.
///
/// The reply may come as JSON or in an event stream. A stream that ends early is resumed by GET if
/// it gave an event id. A POST is never repeated, not even for a redirect.
///
/// ```
/// use drywire_core::http::{Headers, Request, Response};
/// use drywire_core::prelude::*;
/// use drywire_core::rpc::{Client, ClientConfig, ClientEvent};
/// use drywire_core::{Action, Input, Instant};
///
/// let endpoint = Request::get("https://example.com/mcp")?;
/// let (mut client, now) = (Client::new(endpoint, ClientConfig::new(), 7), Instant::ZERO);
/// client.call(now, "add", [2, 3])?;
/// let Some(Action::Send(id, post)) = client.next_action() else { unreachable!() };
/// assert_eq!(post.body(), r#"{"jsonrpc":"2.0","id":0,"method":"add","params":[2,3]}"#);
///
/// let mut headers = Headers::new();
/// headers.append("Content-Type", "text/event-stream")?;
/// client.handle_response(now, id, Response::new(200, headers));
/// let mut input = Input::new(id, b"data: {\"jsonrpc\":\"2.0\",\"id\":0,\"result\":5}\n\n");
/// while let Some(event) = client.next_event(now, &mut input) {
///     if let ClientEvent::Reply { result, .. } = event {
///         assert_eq!(result?.deserialize::<u32>()?, 5);
///     }
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Client {
    endpoint: http::Request,
    config: ClientConfig,
    seed: u64,
    /// Each call's token is its POST's key: the id of the request that made it.
    calls: Correlator<RequestId>,
    posts: BTreeMap<RequestId, Post>,
    /// From each running request to its POST's key.
    running: BTreeMap<RequestId, RequestId>,
    timers: BTreeSet<(Instant, RequestId)>,
    requests: u64,
    actions: VecDeque<Action>,
    events: VecDeque<ClientEvent>,
    closed: bool,
}

impl Client {
    /// A client for the URL and headers of `endpoint`, whose method and body do not matter.
    ///
    /// The `seed` drives jitter: give each client its own.
    pub fn new(endpoint: http::Request, config: ClientConfig, seed: u64) -> Self {
        let endpoint = endpoint.with_body(Vec::new());
        Self {
            endpoint: endpoint.clone().with_method("POST").unwrap_or(endpoint),
            calls: Correlator::with_config(config.calls),
            config,
            seed,
            posts: BTreeMap::new(),
            running: BTreeMap::new(),
            timers: BTreeSet::new(),
            requests: 0,
            actions: VecDeque::new(),
            events: VecDeque::new(),
            closed: false,
        }
    }

    /// The headers for the requests to come, such as `Mcp-Session-Id`.
    pub fn headers_mut(&mut self) -> &mut Headers {
        self.endpoint.headers_mut()
    }

    /// Starts a call. `params` must serialize as an array or an object, or be `()` for none.
    pub fn call(
        &mut self,
        now: Instant,
        method: &str,
        params: impl Serialize,
    ) -> Result<CallId, Error> {
        self.call_with_timeout(now, self.config.calls.timeout, method, params)
    }

    /// [`call`](Self::call), with a timeout for this call alone.
    pub fn call_with_timeout(
        &mut self,
        now: Instant,
        timeout: Duration,
        method: &str,
        params: impl Serialize,
    ) -> Result<CallId, Error> {
        let call = prepare_call(method, &params).map_err(Error::Params)?;
        let id = self.calls.start_with_timeout(now, timeout, RequestId(self.requests))?;
        Ok(self.post_one(id, &Request { id: id.into(), call }.into()))
    }

    /// Sends a notification. The returned id ends when the server has accepted or refused it.
    pub fn notify(
        &mut self,
        now: Instant,
        method: &str,
        params: impl Serialize,
    ) -> Result<CallId, Error> {
        let notification = prepare_call(method, &params).map_err(Error::Params)?;
        let id = self.calls.start(now, RequestId(self.requests))?;
        Ok(self.post_one(id, &notification.into()))
    }

    /// Answers a [`ClientEvent::Request`]. The returned id ends as a notification's does.
    pub fn respond(&mut self, now: Instant, response: Response<'_>) -> Result<CallId, Error> {
        let id = self.calls.start(now, RequestId(self.requests))?;
        Ok(self.post_one(id, &response.into()))
    }

    /// Sends a batch, and returns the ids of its calls in order. A batch of notifications alone gets
    /// one id, which ends as a notification's does. An empty one sends nothing.
    pub fn batch(&mut self, now: Instant, batch: Batch) -> Result<Vec<CallId>, Error> {
        let call_count = batch.members.iter().filter(|(_, is_call)| *is_call).count();
        self.calls.check_room(call_count)?;
        let (key, mut ids, mut messages) = (RequestId(self.requests), Vec::new(), Vec::new());
        for (call, is_call) in batch.members {
            messages.push(if is_call {
                let id = self.calls.start(now, key)?;
                ids.push(id);
                Request { id: id.into(), call }.into()
            } else {
                call.into()
            });
        }
        if !messages.is_empty() {
            if call_count == 0 {
                ids.push(self.calls.start(now, key)?);
            }
            let mut body = Vec::new();
            encode_batch(&messages, &mut body);
            self.post(&ids, call_count == 0, body);
        }
        Ok(ids)
    }

    /// Stops waiting for a call, and says whether it was in flight. The server is not told.
    pub fn cancel(&mut self, call: CallId) -> bool {
        self.calls.cancel(call).map(|key| self.abandon(key, call)).is_some()
    }

    fn post_one(&mut self, id: CallId, message: &Message<'_>) -> CallId {
        let mut body = Vec::new();
        message.encode(&mut body);
        self.post(&[id], !matches!(message, Message::Request(_)), body);
        id
    }

    fn post(&mut self, calls: &[CallId], is_one_way: bool, body: Vec<u8>) {
        let key = RequestId(self.requests);
        let parser = ParserConfig::new().max_event_bytes(self.config.max_reply_bytes);
        let post = Post {
            calls: calls.iter().copied().collect(),
            is_one_way,
            stage: Stage::AwaitingHead,
            running: None,
            timer: None,
            parser: Box::new(Parser::with_config(parser)),
            backoff: Backoff::new(self.seed ^ key.0),
            progressed: false,
        };
        self.posts.insert(key, post);
        self.send(key, post_request(&self.endpoint, body));
    }

    fn send(&mut self, key: RequestId, request: http::Request) {
        let Some(post) = self.posts.get_mut(&key) else { return };
        let id = RequestId(self.requests);
        self.requests += 1;
        (post.stage, post.running, post.progressed) = (Stage::AwaitingHead, Some(id), false);
        self.running.insert(id, key);
        self.actions.push_back(Action::Send(id, request));
    }

    /// Forgets a call that has no reply, and its POST with the last such call.
    fn abandon(&mut self, key: RequestId, call: CallId) {
        if self.posts.get_mut(&key).is_some_and(|it| it.calls.remove(&call) && it.calls.is_empty())
        {
            self.end_post(key, Ok(()));
        }
    }

    /// Stops a POST, and ends the calls that it still has with `outcome`.
    fn end_post(&mut self, key: RequestId, outcome: Result<(), Error>) {
        self.set_timer(key, None);
        let Some(post) = self.posts.remove(&key) else { return };
        if let Some(id) = post.running {
            self.running.remove(&id);
            self.actions.push_back(Action::Cancel(id));
        }
        for call in post.calls {
            self.calls.cancel(call);
            let result = outcome.clone().map(|()| super::Json::NULL);
            self.events.push_back(ClientEvent::Reply { call, result });
        }
    }

    fn set_timer(&mut self, key: RequestId, at: Option<Instant>) {
        let Some(post) = self.posts.get_mut(&key) else { return };
        if let Some(old) = core::mem::replace(&mut post.timer, at) {
            self.timers.remove(&(old, key));
        }
        self.timers.extend(at.map(|at| (at, key)));
    }

    fn run_timers(&mut self, now: Instant) {
        while let Some((call, key, failure)) = self.calls.next_failure(now) {
            let error = if failure == Failure::Timeout { Error::Timeout } else { Error::Closed };
            self.events.push_back(ClientEvent::Reply { call, result: Err(error) });
            self.abandon(key, call);
        }
        while let Some(&(_, key)) = self.timers.first().filter(|(at, _)| *at <= now) {
            self.set_timer(key, None);
            self.handle_timer(now, key);
        }
    }
}

impl Machine for Client {
    type Event<'a> = ClientEvent;

    fn deadline(&self) -> Option<Instant> {
        let waiting = (!self.events.is_empty()).then_some(Instant::ZERO);
        let timer = self.timers.first().map(|(at, _)| *at);
        [waiting, timer, self.calls.deadline()].into_iter().flatten().min()
    }

    /// Fails the calls in flight with [`Error::Closed`], and abandons their requests.
    fn close(&mut self, _now: Instant) {
        if !core::mem::replace(&mut self.closed, true) {
            while let Some((&key, _)) = self.posts.first_key_value() {
                self.end_post(key, Err(Error::Closed));
            }
            self.calls.close();
            self.events.push_back(ClientEvent::Closed);
        }
    }

    fn is_closed(&self) -> bool {
        self.closed && self.events.is_empty()
    }

    fn shrink(&mut self) {
        self.calls.shrink();
        self.actions.shrink_to_fit();
        self.events.shrink_to_fit();
        self.posts.values_mut().for_each(|post| post.parser.shrink());
    }
}

impl ExchangeMachine for Client {
    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        now: Instant,
        input: &mut Input<'i, RequestId>,
    ) -> Option<ClientEvent> {
        while self.events.is_empty() && !input.bytes.is_empty() {
            match input.source.and_then(|request| self.running.get(&request)) {
                Some(&key) => self.read(now, key, &mut input.bytes),
                None => input.bytes = &[],
            }
        }
        if self.events.is_empty() {
            self.run_timers(now);
        }
        self.events.pop_front()
    }

    fn next_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    fn handle_response(&mut self, now: Instant, request: RequestId, response: http::Response) {
        if let Some(&key) = self.running.get(&request) {
            self.begin_answer(now, key, response);
        }
    }

    fn handle_end(&mut self, now: Instant, request: RequestId, end: Result<(), TransportError>) {
        let Some(key) = self.running.remove(&request) else { return };
        if let Some(post) = self.posts.get_mut(&key) {
            post.running = None;
            self.end_answer(now, key, end);
        }
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client")
            .field("endpoint", &self.endpoint)
            .field("calls", &self.calls)
            .finish_non_exhaustive()
    }
}
