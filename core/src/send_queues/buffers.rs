//! Where queued bytes lie.
//!
//! Each event is encoded at the end of one shared log. While a connection's output is an unbroken run
//! of that log, it is only a range, so a burst to a topic is copied for none of its subscribers.
//! Anything else moves the output to a buffer of the connection's own, until all of it is written.

use alloc::vec::Vec;
use core::mem;
use core::ops::Range;

use crate::buffer_pool::BufferPool;

/// A buffer that is mostly written gives back capacity beyond this.
const SLACK_BYTES: usize = 1 << 20;

/// A log of this length loses its older half, and whoever has yet to write that gets a copy.
const LOG_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Buffers {
    log: Vec<u8>,
    newest_event: usize,
    /// How many outputs lie in the log.
    readers: usize,
    pool: BufferPool,
}

/// What one connection has yet to write.
#[derive(Default)]
pub(super) struct Output {
    own: Vec<u8>,
    /// A range of `own`, or of the log if that is empty.
    unwritten: Range<usize>,
}

impl Output {
    #[inline]
    pub(super) const fn len(&self) -> usize {
        self.unwritten.end - self.unwritten.start
    }

    #[inline]
    const fn is_in_log(&self) -> bool {
        self.own.is_empty() && self.len() > 0
    }
}

impl Buffers {
    /// The log, to append one event to. It needs every output, in case the log must be cut.
    #[inline]
    pub(super) fn new_event<'o>(
        &mut self,
        outputs: impl Iterator<Item = &'o mut Output>,
    ) -> &mut Vec<u8> {
        if self.readers == 0 {
            self.log.clear();
        } else if self.log.len() >= LOG_BYTES {
            self.cut_log(self.log.len() / 2, outputs);
        }
        self.newest_event = self.log.len();
        &mut self.log
    }

    #[inline]
    pub(super) fn read<'a>(&'a self, output: &'a Output) -> &'a [u8] {
        &(if output.own.is_empty() { &self.log } else { &output.own })[output.unwritten.clone()]
    }

    /// Appends the newest event, and gives its length.
    #[inline(always)]
    pub(super) fn append_event(&mut self, output: &mut Output) -> usize {
        let event = self.newest_event..self.log.len();
        if output.is_in_log() && output.unwritten.end == event.start {
            output.unwritten.end = event.end;
        } else if output.len() == 0 {
            output.unwritten = event.clone();
            self.readers += usize::from(output.is_in_log());
        } else {
            self.copy_event(output);
        }
        event.len()
    }

    #[inline]
    pub(super) fn append(&mut self, output: &mut Output, bytes: &[u8]) {
        if output.own.is_empty() {
            self.give_own(output);
        }
        output.own.extend_from_slice(bytes);
        output.unwritten.end = output.own.len();
    }

    /// Drops `count` bytes, which the output has.
    pub(super) fn consume(&mut self, output: &mut Output, count: usize) {
        let was_in_log = output.is_in_log();
        output.unwritten.start += count;
        if output.len() == 0 {
            self.readers -= usize::from(was_in_log);
            self.pool.give(mem::take(output).own);
        } else if !was_in_log && output.unwritten.start >= output.len() {
            // Moving the rest costs its length, so it waits until that frees as much.
            output.own.drain(..output.unwritten.start);
            output.own.shrink_to(2 * output.own.len() + SLACK_BYTES);
            output.unwritten = 0..output.own.len();
        }
    }

    pub(super) fn shrink<'o>(&mut self, outputs: impl Iterator<Item = &'o mut Output>) {
        for output in outputs {
            if output.is_in_log() {
                self.give_own(output);
            }
            output.own.shrink_to(2 * output.own.len());
        }
        *self = Self::default();
    }

    #[inline(always)]
    fn copy_event(&mut self, output: &mut Output) {
        if output.own.is_empty() {
            self.give_own(output);
        }
        output.own.extend_from_slice(&self.log[self.newest_event..]);
        output.unwritten.end = output.own.len();
    }

    /// Gives a buffer to an output that has none, and moves its bytes there.
    #[inline(never)]
    fn give_own(&mut self, output: &mut Output) {
        self.readers -= usize::from(output.is_in_log());
        output.own = self.pool.take();
        output.own.extend_from_slice(&self.log[output.unwritten.clone()]);
        output.unwritten = 0..output.own.len();
    }

    #[cold]
    fn cut_log<'o>(&mut self, cut: usize, outputs: impl Iterator<Item = &'o mut Output>) {
        for output in outputs.filter(|output| output.is_in_log()) {
            match output.unwritten.start.checked_sub(cut) {
                Some(start) => output.unwritten = start..output.unwritten.end - cut,
                None => self.give_own(output),
            }
        }
        self.log.drain(..cut);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_to_many_is_stored_once() {
        let (mut buffers, mut outputs) = (Buffers::default(), <[Output; 3]>::default());
        for event in [b"one", b"two"] {
            buffers.new_event(outputs.iter_mut()).extend(event);
            outputs.iter_mut().for_each(|output| _ = buffers.append_event(output));
        }
        for output in &outputs {
            assert_eq!((buffers.read(output), output.own.capacity()), (&b"onetwo"[..], 0));
        }
    }

    #[test]
    fn outputs_agree_with_plain_copies_however_far_behind_their_readers_are() {
        let (mut buffers, mut outputs) = (Buffers::default(), <[Output; 4]>::default());
        let mut copies = <[Vec<u8>; 4]>::default();
        let (mut random, mut longest_log) = (fastrand::Rng::with_seed(1), 0);
        for step in 0..4000 {
            let event = alloc::vec![step as u8; random.usize(1..LOG_BYTES / 32)];
            buffers.new_event(outputs.iter_mut()).extend_from_slice(&event);
            longest_log = longest_log.max(buffers.log.len());
            // Each is broken off and read at a pace of its own.
            for ((output, copy), pace) in outputs.iter_mut().zip(&mut copies).zip([2, 8, 32, 128]) {
                match random.usize(..8 * pace) {
                    0 => {}
                    1 => {
                        buffers.append(output, b"reply");
                        copy.extend_from_slice(b"reply");
                    }
                    _ => {
                        assert_eq!(buffers.append_event(output), event.len());
                        copy.extend_from_slice(&event);
                    }
                }
                if random.usize(..pace) == 0 {
                    assert!(buffers.read(output) == *copy, "at step {step}");
                    let count = random.usize(..=copy.len() * 5 / 4).min(copy.len());
                    buffers.consume(output, count);
                    copy.drain(..count);
                }
            }
            if step % 1000 == 999 {
                buffers.shrink(outputs.iter_mut());
            }
            assert_eq!(buffers.readers, outputs.iter().filter(|it| it.is_in_log()).count());
        }
        assert!((LOG_BYTES..LOG_BYTES + LOG_BYTES / 32).contains(&longest_log));
    }
}
