//! What every machine shares, and the stream shape.

use crate::Instant;

/// What all protocol machines have in common, whatever their shape.
pub trait Machine {
    /// What `next_event` lends. It borrows from the input or from the machine.
    type Event<'a>
    where
        Self: 'a;

    /// When `next_event` must be called even if no input comes.
    ///
    /// It lies in the past while an event is waiting, so a loop that sleeps until the deadline
    /// misses nothing. Any call that takes `&mut self` can move it.
    fn deadline(&self) -> Option<Instant>;

    /// Starts an orderly close. Keep driving until [`is_closed`](Self::is_closed).
    fn close(&mut self, now: Instant);

    /// Whether the machine has reported why it closed, and so has nothing more to say or send.
    fn is_closed(&self) -> bool;

    /// Frees the spare capacity of growable buffers. Call it when the machine has been idle.
    fn shrink(&mut self);
}

/// A machine that talks to one byte stream.
///
/// A driver repeats four steps, in any order: offer input to [`next_event`](Self::next_event),
/// write [`output`](Self::output), obey [`status`](Self::status), and sleep until the stream is
/// ready or the [`deadline`](Machine::deadline). It must keep reading while a write is blocked, or
/// two peers that both pipeline will deadlock.
pub trait StreamMachine: Machine {
    /// Advances `input` to the next event, and runs the timers that are due once it is used up.
    ///
    /// After `None`, `input` is empty unless the status is [`Status::Paused`]. In that case keep the
    /// rest, and offer it again when the status has changed.
    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        now: Instant,
        input: &mut &'i [u8],
    ) -> Option<Self::Event<'a>>;

    /// Tells the machine that the stream, or one direction of it, has ended.
    fn handle_end(&mut self, now: Instant, end: End);

    /// The bytes that wait to be written.
    fn output(&self) -> &[u8];

    /// Drops the first `count` bytes of the output, which have been written.
    fn consume_output(&mut self, count: usize);

    /// What the machine wants done with the stream.
    fn status(&self) -> Status;
}

/// What a machine wants done with a connection.
///
/// This enum is exhaustive on purpose: a driver must handle every case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Status {
    /// Read and write.
    Open,
    /// Write, but do not read: the output is too far behind, or the host owes an answer.
    Paused,
    /// Write the rest of the output, shut down writing, then report [`End::Output`].
    ///
    /// Keep reading meanwhile: closing a socket with unread input resets it, and the peer may then
    /// lose the last reply.
    Finishing,
    /// Drop the connection.
    Closed,
}

/// How a connection, or one direction of it, ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum End {
    /// The peer has sent its last byte, and the machine has taken all of them.
    Input,
    /// All output is flushed and writing is shut down, as [`Status::Finishing`] asked.
    Output,
    /// The connection failed, or the driver dropped it.
    Broken,
}

/// Bytes for a machine that has several sources, with the source that they came from.
///
/// `next_event` advances it, as it does a plain slice.
#[derive(Clone, Copy)]
pub struct Input<'i, Id> {
    pub(crate) source: Option<Id>,
    pub(crate) bytes: &'i [u8],
}

impl<'i, Id: Copy> Input<'i, Id> {
    /// `bytes` that arrived from `source`.
    pub const fn new(source: Id, bytes: &'i [u8]) -> Self {
        let source = Some(source);
        Self { source, bytes }
    }

    /// No bytes, for a call that only runs timers and collects waiting events.
    pub const fn none() -> Self {
        let (source, bytes) = (None, &[]);
        Self { source, bytes }
    }

    /// Where the bytes came from.
    pub const fn source(&self) -> Option<Id> {
        self.source
    }

    /// The bytes that the machine has not taken yet.
    pub const fn rest(&self) -> &'i [u8] {
        self.bytes
    }
}

impl<Id: core::fmt::Debug> core::fmt::Debug for Input<'_, Id> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Input")
            .field("source", &self.source)
            .field("len", &self.bytes.len())
            .finish()
    }
}
