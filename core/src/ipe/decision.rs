use alloc::borrow::Cow;
use alloc::vec::Vec;
use core::time::Duration;

use crate::rpc::json::{append, pick, read_string, write_string};

/// What an evaluation came to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Decision {
    allowed: bool,
    reason: Option<Cow<'static, str>>,
    micros: Option<u64>,
}

impl Decision {
    /// `allow` if `allowed`, and otherwise `deny`.
    pub const fn new(allowed: bool) -> Self {
        Self { allowed, reason: None, micros: None }
    }

    /// Says why.
    pub fn with_reason(mut self, reason: impl Into<Cow<'static, str>>) -> Self {
        self.reason = Some(reason.into());
        self
    }

    /// Says how long the evaluation took, in whole microseconds.
    pub fn with_evaluation_time(mut self, time: Duration) -> Self {
        self.micros = Some(time.as_micros().try_into().unwrap_or(u64::MAX));
        self
    }

    /// Whether the decision is `allow`.
    pub const fn is_allowed(&self) -> bool {
        self.allowed
    }

    /// The reason, if the server gave one.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// How long the evaluation took, if the server said.
    pub fn evaluation_time(&self) -> Option<Duration> {
        self.micros.map(Duration::from_micros)
    }

    /// Reads a result. Anything but a plain `allow` or `deny` is no decision.
    pub(super) fn decode(result: &str) -> Option<Self> {
        let [decision, reason, micros] = pick(result, ["decision", "reason", "evaluation_time_us"]);
        let allowed = match &*read_string(decision?)? {
            "allow" => true,
            "deny" => false,
            _ => return None,
        };
        let reason = reason.and_then(read_string).map(|reason| reason.into_owned().into());
        Some(Self { allowed, reason, micros: micros.and_then(|digits| digits.parse().ok()) })
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>, subscription: Option<u64>) {
        let opening = if self.allowed { r#"{"decision":"allow""# } else { r#"{"decision":"deny""# };
        out.extend_from_slice(opening.as_bytes());
        if let Some(reason) = &self.reason {
            out.extend_from_slice(br#","reason":"#);
            write_string(out, reason);
        }
        if let Some(micros) = self.micros {
            append(out, format_args!(r#","evaluation_time_us":{micros}"#));
        }
        if let Some(subscription) = subscription {
            append(out, format_args!(r#","subscription":{subscription}"#));
        }
        out.push(b'}');
    }
}
