//! The host's way to answer.

use alloc::borrow::Cow;
use core::fmt;
use core::marker::PhantomData;

use super::Hub;
use super::jobs::Answer;
use crate::ipe::Decision;
use crate::rpc::{CallId, ErrorObject, Json};

/// Answers one request with a `T` or with an error.
///
/// Each way to answer says whether that was in time. After `host_timeout` the client has had
/// -32603, and the answer has no effect. An update that is accepted in time takes effect even if its
/// client has gone.
#[must_use = "an unanswered request fails only at host_timeout"]
pub struct Reply<'a, T> {
    pub(super) hub: &'a mut Hub,
    pub(super) ticket: Ticket<T>,
}

/// A request that awaits a `T`, to answer later through the [`reply`](super::Service::reply) of the
/// server that gave it.
#[must_use = "an unanswered request fails only at host_timeout"]
pub struct Ticket<T>(pub(super) CallId, pub(super) PhantomData<fn(T)>);

impl<T> Reply<'_, T> {
    /// Puts the answer off, so that the server can go on.
    pub fn defer(self) -> Ticket<T> {
        self.ticket
    }

    /// Answers with this message, and the code that fits the request: -32002 for an evaluation,
    /// -32001 for a policy, and otherwise -32603.
    pub fn fail<'m>(self, message: impl Into<Cow<'m, str>>) -> bool {
        let code = self.hub.failure_code(self.ticket.0);
        self.hub.answer(self.ticket.0, Err(ErrorObject::new(code, message)))
    }
}

impl Reply<'_, Decision> {
    /// Gives the decision. A subscription is pushed `deny` in place of an error.
    pub fn send(self, answer: Result<Decision, ErrorObject<'_>>) -> bool {
        self.hub.answer(self.ticket.0, answer.map(Answer::Decision))
    }
}

impl Reply<'_, ()> {
    /// Accepts or refuses the update or the connection.
    pub fn send(self, answer: Result<(), ErrorObject<'_>>) -> bool {
        self.hub.answer(self.ticket.0, answer.map(|()| Answer::Accepted))
    }
}

impl Reply<'_, Json<'static>> {
    /// Gives the method's result.
    pub fn send(self, answer: Result<Json<'_>, ErrorObject<'_>>) -> bool {
        self.hub.answer(self.ticket.0, answer.map(Answer::Result))
    }
}

impl<T> fmt::Debug for Reply<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Reply").field(&self.ticket.0).finish()
    }
}

impl<T> fmt::Debug for Ticket<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Ticket").field(&self.0).finish()
    }
}
