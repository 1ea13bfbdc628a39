//! One POST, with the GETs that resume its stream.

use alloc::boxed::Box;
use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::body::Body;
use crate::backoff::Backoff;
use crate::http::{Refusal, Request, Response};
use crate::rpc::CallId;
use crate::sse::{self, Parser};
use crate::{Instant, RequestId};

pub(super) const JSON: &str = "application/json";

pub(super) struct Post {
    /// Its calls that are still in flight.
    pub(super) calls: BTreeSet<CallId>,
    /// Whether it holds only notifications or responses, so that a 2xx status ends it.
    pub(super) is_one_way: bool,
    pub(super) stage: Stage,
    pub(super) running: Option<RequestId>,
    pub(super) timer: Option<Instant>,
    pub(super) parser: Box<Parser>,
    pub(super) backoff: Backoff,
    /// Whether the present request has brought an event.
    pub(super) progressed: bool,
}

/// An answer keeps its head and the start of its body, to say what came if no reply does.
pub(super) enum Stage {
    AwaitingHead,
    Body { answer: Refusal, body: Body },
    Stream { answer: Refusal },
    WaitingToResume,
}

pub(super) fn is_success(response: &Response) -> bool {
    (200..300).contains(&response.status())
}

impl Post {
    /// The GET that resumes the stream, if that has given an id which a header can carry.
    pub(super) fn resume_request(&self, endpoint: &Request) -> Option<Request> {
        let id = Some(self.parser.last_event_id()).filter(|id| !id.trim_ascii().is_empty())?;
        let mut request = endpoint.clone().with_method("GET").ok()?;
        let headers = request.headers_mut();
        headers.remove("content-type");
        headers.insert("accept", sse::MEDIA_TYPE).ok()?;
        headers.set_default("accept-encoding", "identity");
        headers.insert("last-event-id", id).ok()?;
        Some(request)
    }
}

pub(super) fn post_request(endpoint: &Request, body: Vec<u8>) -> Request {
    let mut request = endpoint.clone().with_body(body);
    let headers = request.headers_mut();
    headers.set_default("content-type", JSON);
    headers.set_default("accept", "application/json, text/event-stream");
    // A decompressor may hold events back.
    headers.set_default("accept-encoding", "identity");
    request
}
