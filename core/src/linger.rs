//! The last steps of a connection: flush, shut down writing, then wait for the peer to stop.

use core::time::Duration;

use crate::{End, Instant};

/// How long to discard input after the last byte is out, so that no reset overtakes that byte.
const DISCARD_TIME: Duration = Duration::from_secs(2);

/// A machine holds one while its status is `Finishing`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Linger {
    deadline: Instant,
    input_ended: bool,
    output_ended: bool,
}

impl Linger {
    /// `flush_by` bounds the wait for a peer that does not read.
    pub(crate) fn new(flush_by: Instant, input_ended: bool) -> Self {
        Self { deadline: flush_by, input_ended, output_ended: false }
    }

    pub(crate) fn handle_end(&mut self, now: Instant, end: End) {
        match end {
            End::Input => self.input_ended = true,
            End::Output if self.output_ended => {}
            End::Output => (self.output_ended, self.deadline) = (true, now + DISCARD_TIME),
            End::Broken => (self.input_ended, self.output_ended) = (true, true),
        }
    }

    /// When the connection is to be dropped: at once if both directions have ended.
    pub(crate) fn deadline(&self) -> Instant {
        if self.input_ended && self.output_ended { Instant::ZERO } else { self.deadline }
    }
}
