use super::SMCP;
use crate::Storage;
use crate::sse::{EncodeError, Message};

/// The sending side: writes the application's events, then the close message, then nothing.
#[derive(Clone, Debug, Default)]
pub struct Sender {
    closed: bool,
}

impl Sender {
    /// A sender for an open stream.
    pub const fn new() -> Self {
        Self { closed: false }
    }

    /// Appends an application event, whose data may come from any serializer.
    ///
    /// It refuses one that uses [`EVENT_NAME`](super::EVENT_NAME), and any after the close.
    pub fn send<'m>(
        &mut self,
        message: impl Into<Message<'m>>,
        out: &mut impl Storage,
    ) -> Result<(), EncodeError> {
        let message = message.into();
        if self.closed {
            return Err(EncodeError::Closed);
        }
        SMCP.check_outgoing(&message)?;
        message.encode(out)
    }

    /// Appends the close message, once. If `out` is full the stream stays open, so try again.
    pub fn close(&mut self, out: &mut impl Storage) -> Result<(), EncodeError> {
        if !self.closed {
            SMCP.close_message().encode(out)?;
            self.closed = true;
        }
        Ok(())
    }

    /// Whether the close message has been written.
    pub const fn is_closed(&self) -> bool {
        self.closed
    }
}
