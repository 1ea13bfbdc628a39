//! A JSON body, which is complete as soon as its brackets close.

use alloc::vec::Vec;

/// It looks at each byte once, and leaves it to the decoder to say whether the text is valid.
#[derive(Default)]
pub(super) struct Body {
    pub(super) bytes: Vec<u8>,
    depth: usize,
    state: State,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Tokens,
    String,
    Escape,
    Whole,
}

impl Body {
    pub(super) fn is_whole(&self) -> bool {
        self.state == State::Whole
    }

    /// Gives the start of `input` that belongs to the value.
    pub(super) fn scan<'i>(&mut self, input: &'i [u8]) -> &'i [u8] {
        for (at, byte) in input.iter().enumerate() {
            match (self.state, byte) {
                (State::Whole, _) => return &input[..at],
                (State::Tokens, b'"') | (State::Escape, _) => self.state = State::String,
                (State::Tokens, b'[' | b'{') => self.depth += 1,
                (State::Tokens, b']' | b'}') if self.depth > 1 => self.depth -= 1,
                (State::Tokens, b']' | b'}') => self.state = State::Whole,
                (State::String, b'\\') => self.state = State::Escape,
                (State::String, b'"') => self.state = State::Tokens,
                _ => {}
            }
        }
        input
    }
}
