use crate::Instant;

const MICROS_PER_SECOND: u64 = 1_000_000;

/// A token bucket that holds one second's worth.
pub(super) struct TokenBucket {
    /// In millionths of a token, so that no refill is rounded away.
    spent: u64,
    refilled_at: Instant,
}

impl TokenBucket {
    pub(super) const fn full(now: Instant) -> Self {
        Self { spent: 0, refilled_at: now }
    }

    /// Takes a token, if there is one. A rate of zero is no limit.
    pub(super) fn take(&mut self, now: Instant, per_second: u32) -> bool {
        let elapsed = now.as_micros().saturating_sub(self.refilled_at.as_micros());
        self.spent = self.spent.saturating_sub(elapsed.saturating_mul(per_second.into()));
        // A clock that wavers earns nothing, and one that is set back costs a second at most.
        self.refilled_at = self.refilled_at.clamp(now, now + core::time::Duration::from_secs(1));
        let has_token = self.spent + MICROS_PER_SECOND <= u64::from(per_second) * MICROS_PER_SECOND;
        if has_token {
            self.spent += MICROS_PER_SECOND;
        }
        has_token || per_second == 0
    }
}
