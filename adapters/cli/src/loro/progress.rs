//! One line on a terminal's standard error, redrawn as a large transfer goes on.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use drywire_core::loro::Direction;

const REDRAW_AFTER: Duration = Duration::from_millis(50);
const WIDTH: usize = 48;

#[derive(Default)]
pub(super) struct Progress {
    drawn: Option<Instant>,
}

impl Progress {
    pub(super) fn show(&mut self, direction: Direction, bytes: usize, total_bytes: usize) {
        if self.drawn.is_some_and(|at| at.elapsed() < REDRAW_AFTER) || !io::stderr().is_terminal() {
            return;
        }
        let verb = if direction == Direction::Upload { "sending" } else { "receiving" };
        let [done, total] = [bytes, total_bytes].map(|bytes| bytes as f64 / f64::from(1 << 20));
        let line = format!("{verb} {done:.1} of {total:.1} MiB ({:.0}%)", 100.0 * done / total);
        _ = write!(io::stderr(), "\r{line:WIDTH$}");
        self.drawn = Some(Instant::now());
    }

    pub(super) fn clear(&mut self) {
        if self.drawn.take().is_some() {
            _ = write!(io::stderr(), "\r{:WIDTH$}\r", "");
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}
