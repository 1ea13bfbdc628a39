//! A server's rules for one connection: login first, pings, and how it ends. It holds no buffer, so
//! the server session and the broker share it.

use super::close::{Ending, LOGIN_EXPECTED};
use super::timeouts::Timeouts;
use super::{CloseReason, Code, Error, Payload, Request, Response};
use crate::linger::Linger;
use crate::{End, Instant, Status};

#[derive(Clone, Debug)]
pub(super) struct Conversation {
    phase: Phase,
    /// When the phase's timer started.
    since: Instant,
    input_ended: bool,
}

#[derive(Clone, Debug)]
enum Phase {
    AwaitingLogin,
    AwaitingVerdict {
        anonymous: bool,
    },
    Active {
        anonymous: bool,
        pinged: bool,
    },
    /// `unsent` is how much output was left when the linger was last renewed.
    Finishing {
        ending: Ending,
        linger: Linger,
        unsent: usize,
    },
}

/// What the owner of a conversation must do next.
pub(super) enum Step {
    Nothing,
    Write(&'static [u8]),
    /// Decide on this LOGIN.
    Authenticate,
    /// Carry out this request, and respond.
    Serve,
    /// Write the [`last_words`], and call [`Conversation::finish`].
    Finish(Ending),
    /// Drop the connection.
    Drop(Ending),
}

const NOT_ALLOWED: &[u8] = b"405\n";

impl Conversation {
    pub(super) const fn new(now: Instant) -> Self {
        Self { phase: Phase::AwaitingLogin, since: now, input_ended: false }
    }

    #[inline]
    pub(super) fn handle_request(&mut self, now: Instant, request: &Request<'_>) -> Step {
        self.since = now;
        let Phase::Active { anonymous, pinged } = &mut self.phase else {
            let Request::Login(login) = request else {
                return Step::Finish(Err(Error::LoginExpected));
            };
            self.phase = Phase::AwaitingVerdict { anonymous: login.id().is_anonymous() };
            return Step::Authenticate;
        };
        *pinged = false;
        match request {
            Request::Ucast { .. } | Request::Mcast { .. } => Step::Serve,
            Request::Subscribe { .. } | Request::Unsubscribe { .. } | Request::Bcast { .. } => {
                if *anonymous {
                    Step::Write(NOT_ALLOWED)
                } else {
                    Step::Serve
                }
            }
            Request::Login(_) => Step::Write(NOT_ALLOWED),
            Request::Close => Step::Finish(Ok(CloseReason::Requested)),
            Request::Ping => Step::Write(b"000 . PONG\n"),
            Request::Pong => Step::Nothing,
            Request::Extension(_) => Step::Write(b"501\n"),
        }
    }

    /// Ends the wait for a verdict with a yes. The owner writes the `200`.
    pub(super) fn admit(&mut self, now: Instant) {
        if let Phase::AwaitingVerdict { anonymous } = self.phase {
            (self.phase, self.since) = (Phase::Active { anonymous, pinged: false }, now);
        }
    }

    /// Whether the peer sent its last byte while a request was still waiting for the host.
    pub(super) const fn has_input_ended(&self) -> bool {
        self.input_ended
    }

    /// `owes_answer` says that the host has yet to respond to the last request.
    pub(super) fn handle_end(&mut self, now: Instant, end: End, owes_answer: bool) -> Step {
        self.input_ended |= end == End::Input;
        match (&mut self.phase, end) {
            (Phase::Finishing { linger, unsent, .. }, _) => {
                linger.handle_end(now, end);
                if end != End::Input {
                    *unsent = 0;
                }
                Step::Nothing
            }
            (Phase::AwaitingVerdict { .. }, End::Input) => Step::Nothing,
            (_, End::Input) if owes_answer => Step::Nothing,
            (_, End::Input) => Step::Finish(Ok(CloseReason::Ended)),
            (_, End::Output) => Step::Nothing,
            (_, End::Broken) => Step::Drop(Err(Error::Broken)),
        }
    }

    pub(super) fn deadline(&self, timeouts: &Timeouts) -> Instant {
        match self.phase {
            Phase::AwaitingLogin | Phase::AwaitingVerdict { .. } => self.since + timeouts.login,
            Phase::Active { pinged: false, .. } => self.since + timeouts.ping_after,
            Phase::Active { pinged: true, .. } => self.since + timeouts.pong,
            Phase::Finishing { linger, .. } => linger.deadline(),
        }
    }

    /// Runs the timer if it is due. `queued` is how much output is unwritten.
    pub(super) fn handle_time(&mut self, now: Instant, timeouts: &Timeouts, queued: usize) -> Step {
        if now < self.deadline(timeouts) {
            return Step::Nothing;
        }
        match &mut self.phase {
            Phase::AwaitingLogin => Step::Finish(Err(Error::LoginTimeout(timeouts.login))),
            Phase::AwaitingVerdict { .. } => {
                Step::Finish(Err(Error::VerdictTimeout(timeouts.login)))
            }
            Phase::Active { pinged: true, .. } => {
                Step::Finish(Err(Error::PongTimeout(timeouts.pong)))
            }
            Phase::Active { pinged, .. } => {
                (*pinged, self.since) = (true, now);
                Step::Write(b"000 . PING\n")
            }
            // A peer that is still reading its last replies gets the time for all of them.
            Phase::Finishing { linger, unsent, .. } if queued < *unsent => {
                (*linger, *unsent) = (Linger::new(now + timeouts.close, self.input_ended), queued);
                Step::Nothing
            }
            Phase::Finishing { ending, .. } => Step::Drop(*ending),
        }
    }

    pub(super) fn finish(
        &mut self,
        now: Instant,
        timeouts: &Timeouts,
        ending: Ending,
        unsent: usize,
    ) {
        let linger = Linger::new(now + timeouts.close, self.input_ended);
        self.phase = Phase::Finishing { ending, linger, unsent };
    }

    /// Why it is finishing, if it is.
    pub(super) const fn ending(&self) -> Option<Ending> {
        match self.phase {
            Phase::Finishing { ending, .. } => Some(ending),
            _ => None,
        }
    }

    pub(super) const fn awaits_verdict(&self) -> bool {
        matches!(self.phase, Phase::AwaitingVerdict { .. })
    }

    pub(super) const fn is_active(&self) -> bool {
        matches!(self.phase, Phase::Active { .. })
    }

    /// `must_wait` says that the owner can take no request now.
    #[inline]
    pub(super) const fn status(&self, must_wait: bool) -> Status {
        match self.phase {
            Phase::Finishing { .. } => Status::Finishing,
            Phase::AwaitingVerdict { .. } => Status::Paused,
            _ if must_wait => Status::Paused,
            _ => Status::Open,
        }
    }
}

pub(super) const REFUSED: Ending = Err(Error::LoginRefused(Code::UNAUTHORIZED));

/// The response with which a connection ends. `schemes` is the list for a `401`.
pub(super) fn last_words(ending: Ending, schemes: &str) -> Option<Response<'_>> {
    let (code, text) = match ending {
        Ok(CloseReason::Requested) => (Code::OK, ""),
        Err(Error::Decode(error)) => (Code::BAD_REQUEST, error.kind().reason()),
        Err(Error::LoginExpected) => (Code::BAD_REQUEST, LOGIN_EXPECTED),
        Err(Error::LoginRefused(_) | Error::VerdictTimeout(_)) => (Code::UNAUTHORIZED, schemes),
        _ => return None,
    };
    Some(Response::new(code, Payload::new(text).ok()))
}
