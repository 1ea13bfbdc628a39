//! Session keys and other numbers, drawn from the caller's seed.

use alloc::format;
use alloc::string::String;

use siphasher::sip128::SipHasher24;

/// SipHash-2-4 is a pseudorandom function: with the seed as its key, no output tells of another.
pub(super) struct Secrets {
    function: SipHasher24,
    drawn: u64,
}

impl Secrets {
    pub(super) fn new(seed: &[u8; 16]) -> Self {
        Self { function: SipHasher24::new_with_key(seed), drawn: 0 }
    }

    pub(super) fn session_key(&mut self) -> String {
        format!("{:032x}", self.draw())
    }

    pub(super) fn number(&mut self) -> u64 {
        self.draw() as u64
    }

    fn draw(&mut self) -> u128 {
        self.drawn += 1;
        self.function.hash(&self.drawn.to_le_bytes()).as_u128()
    }
}
