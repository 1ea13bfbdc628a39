use core::fmt;
use core::time::Duration;

use crate::Fault;

/// Names one call of one [`Correlator`](super::Correlator). Ids count up from 0, and are never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CallId(pub(super) u64);

impl CallId {
    /// The id that a reply names with this number.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// The call that a reply names, from the JSON text of its id.
    ///
    /// Some peers turn the `7` that they were sent into `"7"` or `7.0`. All three name call 7.
    ///
    /// ```
    /// use drywire_core::rpc::CallId;
    ///
    /// for text in ["7", "7.0", r#""7""#, r#""\u0037""#] {
    ///     assert_eq!(CallId::from_json(text), Some(CallId::new(7)));
    /// }
    /// for text in ["07", "-7", "7.5", r#""7.0""#, r#""""#, "null", "18446744073709551616"] {
    ///     assert_eq!(CallId::from_json(text), None);
    /// }
    /// ```
    pub fn from_json(text: &str) -> Option<Self> {
        let (mut rest, is_string) = match text.as_bytes() {
            [b'"', content @ .., b'"'] => (content, true),
            [whole @ .., b'.', b'0'] | whole => (whole, false),
        };
        let mut number: Option<u64> = None;
        while !rest.is_empty() {
            if is_string {
                // A digit's only escape ends in that digit.
                rest = rest.strip_prefix(br"\u003").unwrap_or(rest);
            }
            let digit = rest.split_off_first().filter(|it| it.is_ascii_digit())? - b'0';
            if number == Some(0) {
                return None;
            }
            number = Some(number.unwrap_or(0).checked_mul(10)?.checked_add(digit.into())?);
        }
        number.map(Self)
    }

    /// The number to send.
    pub const fn get(self) -> u64 {
        self.0
    }
}

impl fmt::Display for CallId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Settings for a [`Correlator`](super::Correlator).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct CorrelatorConfig {
    pub(crate) max_calls: usize,
    pub(crate) timeout: Duration,
}

impl CorrelatorConfig {
    /// The defaults.
    pub const fn new() -> Self {
        Self { max_calls: 4096, timeout: Duration::from_secs(30) }
    }

    /// The most calls in flight: 4,096 by default.
    pub const fn max_calls(mut self, limit: usize) -> Self {
        self.max_calls = limit;
        self
    }

    /// How long a call waits for its reply: 30 s by default.
    pub const fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }
}

impl Default for CorrelatorConfig {
    fn default() -> Self {
        Self::new()
    }
}

/// Why a call did not start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StartError {
    /// As many calls are in flight as `max_calls` or the fixed storage allows.
    #[non_exhaustive]
    TooManyCalls {
        /// How many that is.
        limit: usize,
    },
    /// The correlator is closed.
    Closed,
}

impl StartError {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::TooManyCalls { .. } => Fault::Limit,
            Self::Closed => Fault::Caller,
        }
    }
}

impl fmt::Display for StartError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooManyCalls { limit } => {
                write!(f, "one more call in flight would exceed max_calls ({limit})")
            }
            Self::Closed => f.write_str("no call can start after the close"),
        }
    }
}

impl core::error::Error for StartError {}

/// Why a call ended without a reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// Its deadline came.
    Timeout,
    /// The correlator was closed.
    Closed,
}

impl Failure {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::Timeout => Fault::Peer,
            Self::Closed => Fault::Caller,
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Timeout => "no reply came within the call's timeout",
            Self::Closed => "the connection closed before the reply came",
        })
    }
}

impl core::error::Error for Failure {}
