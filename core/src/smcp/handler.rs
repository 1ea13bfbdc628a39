use super::{ControlError, EVENT_NAME, Initiator, message};
use crate::sse::Event;

/// The receiving side: separates control messages from the application's events.
#[derive(Clone, Debug, Default)]
pub struct Handler {
    closed: bool,
}

/// What an event turned out to be. `M` is [`Event`], or `OwnedEvent` in the owned form.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum HandlerEvent<M> {
    /// An application event, untouched.
    Message(M),
    /// A control message that was not understood. The stream goes on.
    ControlError(ControlError),
    /// The stream is closed: drop the connection and do not reconnect. It is reported once.
    Closed(Initiator),
}

#[cfg(feature = "alloc")]
impl HandlerEvent<Event<'_>> {
    /// The owned form.
    pub fn into_owned(self) -> HandlerEvent<crate::sse::OwnedEvent> {
        match self {
            Self::Message(event) => HandlerEvent::Message(event.into_owned()),
            Self::ControlError(error) => HandlerEvent::ControlError(error),
            Self::Closed(initiator) => HandlerEvent::Closed(initiator),
        }
    }
}

impl Handler {
    /// A handler for an open stream.
    pub const fn new() -> Self {
        Self { closed: false }
    }

    /// Sorts one event. After a close, every event is dropped.
    pub fn handle_event<'a>(&mut self, event: Event<'a>) -> Option<HandlerEvent<Event<'a>>> {
        if self.closed {
            return None;
        }
        if event.name() != EVENT_NAME {
            return Some(HandlerEvent::Message(event));
        }
        match message::read(event.data()) {
            Ok(()) => self.close_by(Initiator::Server),
            Err(error) => Some(HandlerEvent::ControlError(error)),
        }
    }

    /// Closes from this side, unless the stream is closed already.
    pub fn close(&mut self) -> Option<HandlerEvent<Event<'static>>> {
        self.close_by(Initiator::Client)
    }

    /// Whether either side has closed.
    pub const fn is_closed(&self) -> bool {
        self.closed
    }

    fn close_by<M>(&mut self, initiator: Initiator) -> Option<HandlerEvent<M>> {
        (!core::mem::replace(&mut self.closed, true)).then_some(HandlerEvent::Closed(initiator))
    }
}
