//! Collecting an HTTP head, so that httparse sees it once, whole.

use alloc::vec;
use alloc::vec::Vec;

#[derive(Default)]
pub(crate) struct HeadBuffer(Vec<u8>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HeadState {
    Partial,
    /// It has ended, or it starts in a way that no head does.
    Ready,
    TooLarge,
}

impl HeadBuffer {
    /// Takes bytes up to the head's blank line.
    pub(crate) fn push(&mut self, input: &mut &[u8], limit: usize) -> HeadState {
        while let Some((&byte, rest)) = input.split_first() {
            *input = rest;
            if self.0.len() >= limit {
                return HeadState::TooLarge;
            }
            self.0.push(byte);
            match self.0[..] {
                [.., b'\n', b'\n'] | [.., b'\n', b'\r', b'\n'] => return HeadState::Ready,
                [first] if !first.is_ascii_alphabetic() && !first.is_ascii_whitespace() => {
                    return HeadState::Ready;
                }
                _ => {}
            }
        }
        HeadState::Partial
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// Room for httparse to put every header in.
    pub(crate) fn header_slots(&self) -> Vec<httparse::Header<'_>> {
        vec![httparse::EMPTY_HEADER; memchr::memchr_iter(b'\n', &self.0).count()]
    }
}
