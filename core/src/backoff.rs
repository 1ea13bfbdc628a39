//! How long to wait before trying again.

use core::time::Duration;

/// Without a floor, `retry: 0` would make a client spin.
const MIN_WAIT: Duration = Duration::from_millis(10);

#[derive(Clone, Debug)]
pub(crate) struct Backoff {
    failures: u32,
    random: Random,
}

impl Backoff {
    pub(crate) fn new(seed: u64) -> Self {
        let random = Random(seed);
        Self { failures: 0, random }
    }

    /// How many attempts in a row have brought nothing.
    pub(crate) fn failures(&self) -> u32 {
        self.failures
    }

    pub(crate) fn record(&mut self, progress: bool) {
        self.failures = if progress { 0 } else { self.failures.saturating_add(1) };
    }

    /// `base` doubled per failure, up to `max` or `base` if larger, plus up to half as jitter.
    pub(crate) fn wait(&mut self, base: Duration, max: Duration) -> Duration {
        let base = base.max(MIN_WAIT);
        let doubled = base.saturating_mul(2u32.saturating_pow(self.failures));
        let wait = doubled.min(max.max(base));
        let share = (self.random.next_u64() % 513) as u32;
        wait.saturating_add(wait / 1024 * share)
    }
}

/// SplitMix64. It spreads retries out, and is no source of secrets.
#[derive(Clone, Debug)]
struct Random(u64);

impl Random {
    fn next_u64(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }
}
