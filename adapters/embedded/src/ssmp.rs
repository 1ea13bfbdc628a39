//! An SSMP client, beside all of the core's `ssmp` module. The [front page](crate) has its run loop.

use drywire_core::Storage;
pub use drywire_core::ssmp::*;
use embedded_io_async::{Read, Write};

use crate::{Clock, Connection, StreamDriver};

/// A driver for a [`ClientSession`].
pub type Client<'b, S, R, W, C> = StreamDriver<'b, ClientSession<S>, R, W, C>;

impl<'b, S: Storage, R: Read, W: Write, C: Clock> Client<'b, S, R, W, C> {
    /// Queues the login, and starts its timer. See [`ClientSession::with_storage`].
    pub fn over(
        connection: Connection<'b, R, W>,
        clock: C,
        input: S,
        output: S,
        login: Login<'_>,
        config: ClientConfig,
    ) -> Result<Self, SendError> {
        let session = ClientSession::with_storage(input, output, clock.now(), login, config)?;
        Ok(Self::new(connection, clock, session))
    }

    /// Queues a request, as [`ClientSession::send`] does. `next_event` writes it.
    ///
    /// After [`SendError::Full`], take the next event and try again.
    pub fn send(&mut self, request: Request<'_>) -> Result<Option<CallId>, SendError> {
        self.machine_mut().0.send(request)
    }
}
