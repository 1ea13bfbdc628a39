//! What the server's answer to a POST, or to a resuming GET, means for its calls.

use alloc::vec::Vec;
use core::mem;
use core::time::Duration;

use super::body::Body;
use super::post::{JSON, Stage, is_success};
use super::{Client, ClientEvent, Error};
use crate::http::{self, Refusal, TransportError, TransportErrorKind};
use crate::rpc::{CallId, Id, Invalid, Json, Message, Payload, Response};
use crate::{Fault, Instant, RequestId, sse};

/// How long an answer may go on after its last reply. One that ends keeps its connection reusable.
const DRAIN_TIME: Duration = Duration::from_secs(1);
const MAX_BACKOFF: Duration = Duration::from_secs(5);

type Decoded = Result<Message<'static>, Invalid<'static>>;

fn into_owned(payload: Payload<'_>) -> Vec<Decoded> {
    payload.into_iter().map(|it| it.map(Message::into_owned).map_err(Invalid::into_owned)).collect()
}

impl Client {
    pub(super) fn begin_answer(&mut self, now: Instant, key: RequestId, head: http::Response) {
        let Some(post) = self.posts.get_mut(&key) else { return };
        if !matches!(post.stage, Stage::AwaitingHead) {
            return;
        }
        self.events.push_back(ClientEvent::Head(head.clone()));
        let (success, is_plain) = (is_success(&head), head.content_encoding().is_none());
        let is_stream = is_plain && head.has_media_type(sse::MEDIA_TYPE);
        let is_expected = success && (is_stream || is_plain && head.has_media_type(JSON));
        let answer = Refusal::new(head);
        post.parser.reset();
        post.stage = match is_stream {
            true => Stage::Stream { answer },
            false => Stage::Body { answer, body: Body::default() },
        };
        if success && post.is_one_way {
            for call in post.calls.clone() {
                self.resolve(now, call, Ok(Json::NULL));
            }
        } else if !is_expected {
            self.set_timer(key, Some(now + Refusal::BODY_TIMEOUT));
        }
    }

    /// Takes body bytes, up to the end of the next event if they are a stream's.
    pub(super) fn read(&mut self, now: Instant, key: RequestId, input: &mut &[u8]) {
        let (limit, offered) = (self.config.max_reply_bytes, mem::take(input));
        let Some(post) = self.posts.get_mut(&key) else { return };
        match &mut post.stage {
            Stage::Body { answer, body } => {
                answer.push_body(offered);
                if body.is_whole() {
                    return;
                }
                let part = body.scan(offered);
                if part.len() > limit - body.bytes.len() {
                    return self.end_post(key, Err(Error::TooLarge { limit }));
                }
                body.bytes.extend_from_slice(part);
                if body.is_whole() {
                    let messages =
                        into_owned(self.config.decoder.decode(&mem::take(&mut body.bytes)));
                    // Calls that it leaves unanswered need not wait for the end either.
                    self.set_timer(key, Some(now + DRAIN_TIME));
                    self.dispatch(now, key, messages, false);
                }
            }
            Stage::Stream { answer } => {
                *input = offered;
                let event = post.parser.next_event(input);
                answer.push_body(&offered[..offered.len() - input.len()]);
                let event = match event {
                    Ok(Some(event)) => event,
                    Ok(None) => return,
                    Err(_) => return self.end_post(key, Err(Error::TooLarge { limit })),
                };
                post.progressed = true;
                // An event with no data only sets the id.
                if !event.data().trim_ascii().is_empty() {
                    let messages = into_owned(self.config.decoder.decode_str(event.data()));
                    self.dispatch(now, key, messages, true);
                }
            }
            Stage::AwaitingHead | Stage::WaitingToResume => {}
        }
    }

    pub(super) fn end_answer(
        &mut self,
        now: Instant,
        key: RequestId,
        end: Result<(), TransportError>,
    ) {
        let Some(post) = self.posts.get_mut(&key) else { return };
        let (error, may_resume) = match (mem::replace(&mut post.stage, Stage::WaitingToResume), end)
        {
            (Stage::Body { answer, body }, end) => {
                if !body.is_whole() {
                    let messages = into_owned(self.config.decoder.decode(&body.bytes));
                    self.dispatch(now, key, messages, false);
                }
                let broke_off = end.err().filter(|_| is_success(answer.response()));
                (broke_off.map_or_else(|| Error::NoReply(answer), Error::Transport), false)
            }
            (Stage::Stream { answer }, _) if !is_success(answer.response()) => {
                (Error::NoReply(answer), false)
            }
            (Stage::Stream { answer }, Ok(())) => (Error::NoReply(answer), true),
            (_, Err(error)) => {
                let may_pass = error.kind() == TransportErrorKind::Network;
                (Error::Transport(error), may_pass)
            }
            (_, Ok(())) => {
                let error = TransportError::new(TransportErrorKind::Network, "no response came");
                (Error::Transport(error), true)
            }
        };
        let Some(post) = self.posts.get_mut(&key) else { return };
        if !may_resume || post.calls.is_empty() || post.resume_request(&self.endpoint).is_none() {
            return self.end_post(key, Err(error));
        }
        post.backoff.record(post.progressed);
        let wait = post.backoff.wait(post.parser.retry().unwrap_or(self.config.retry), MAX_BACKOFF);
        self.set_timer(key, Some(now + wait));
    }

    pub(super) fn handle_timer(&mut self, now: Instant, key: RequestId) {
        let Some(post) = self.posts.get(&key) else { return };
        match (&post.stage, post.resume_request(&self.endpoint)) {
            _ if post.calls.is_empty() => self.end_post(key, Ok(())),
            (Stage::WaitingToResume, Some(request)) => self.send(key, request),
            // A body without the reply has had its time.
            _ => self.end_answer(now, key, Ok(())),
        }
    }

    fn dispatch(&mut self, now: Instant, key: RequestId, messages: Vec<Decoded>, is_stream: bool) {
        // An error that names no call fails those that the rest of its batch leaves unanswered.
        let mut unattributed = None;
        for message in messages {
            match message {
                Ok(Message::Request(it)) => self.events.push_back(ClientEvent::Request(it)),
                Ok(Message::Notification(it)) => {
                    self.events.push_back(ClientEvent::Notification(it));
                }
                Ok(Message::Response(response)) => match (self.call_of(response.id()), response) {
                    (Some(call), it) => self.resolve(now, call, it.result.map_err(Error::Remote)),
                    (None, Response { id, result: Err(error) })
                        if id.as_ref().is_none_or(Id::is_null) =>
                    {
                        unattributed.get_or_insert(Error::Remote(error));
                    }
                    (None, stray) => self.events.push_back(ClientEvent::Stray(stray)),
                },
                Err(invalid) => match invalid.id().and_then(|id| self.call_of(id)) {
                    Some(call) if invalid.is_response() => {
                        self.resolve(now, call, Err(Error::InvalidReply(invalid)));
                    }
                    _ if invalid.fault() == Fault::Limit => {
                        unattributed.get_or_insert(Error::InvalidReply(invalid));
                    }
                    _ if is_stream => self.events.push_back(ClientEvent::Invalid(invalid)),
                    // The calls fail with the start of the body, which says more.
                    _ => {}
                },
            }
        }
        if let Some(error) = unattributed {
            self.end_post(key, Err(error));
        }
    }

    /// The call in flight that `id` names. The id of a notification is ours alone.
    fn call_of(&self, id: &Id<'_>) -> Option<CallId> {
        let call = id.call_id()?;
        (!self.posts.get(self.calls.get(call)?)?.is_one_way).then_some(call)
    }

    fn resolve(&mut self, now: Instant, call: CallId, result: Result<Json<'static>, Error>) {
        let Some(key) = self.calls.handle_reply(call) else { return };
        self.events.push_back(ClientEvent::Reply { call, result });
        if self.posts.get_mut(&key).is_some_and(|it| it.calls.remove(&call) && it.calls.is_empty())
        {
            self.set_timer(key, Some(now + DRAIN_TIME));
        }
    }
}
