use core::ops::{Add, AddAssign, Sub};
use core::time::Duration;

/// A point on the caller's clock, in microseconds since any origin that the caller likes.
///
/// Arithmetic saturates, so no duration from a peer can overflow it.
///
/// ```
/// use core::time::Duration;
/// use drywire_core::Instant;
///
/// let later = Instant::from_millis(500) + Duration::from_secs(1);
/// assert_eq!(later.as_millis(), 1500);
/// assert_eq!(Instant::ZERO - later, Duration::ZERO);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant(u64);

impl Instant {
    /// The clock's origin. As a deadline it means "at once".
    pub const ZERO: Self = Self(0);

    /// Where sums saturate. A timer that repeats must stop there, or it would always be due.
    #[cfg(all(feature = "alloc", feature = "sse"))]
    pub(crate) const END: Self = Self(u64::MAX);

    /// The instant `micros` microseconds after the origin.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros)
    }

    /// The instant `millis` milliseconds after the origin.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis.saturating_mul(1000))
    }

    /// Microseconds since the origin.
    pub const fn as_micros(self) -> u64 {
        self.0
    }

    /// Whole milliseconds since the origin.
    pub const fn as_millis(self) -> u64 {
        self.0 / 1000
    }
}

impl Add<Duration> for Instant {
    type Output = Self;

    #[inline]
    fn add(self, duration: Duration) -> Self {
        let micros = duration.as_secs().saturating_mul(1_000_000);
        let micros = micros.saturating_add(duration.subsec_micros().into());
        Self(self.0.saturating_add(micros))
    }
}

impl AddAssign<Duration> for Instant {
    fn add_assign(&mut self, duration: Duration) {
        *self = *self + duration;
    }
}

impl Sub for Instant {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        Duration::from_micros(self.0.saturating_sub(earlier.0))
    }
}
