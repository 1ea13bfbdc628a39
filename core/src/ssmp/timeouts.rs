use core::time::Duration;

/// The timers of a connection. Both ends have the same four.
#[derive(Clone, Copy, Debug)]
pub(super) struct Timeouts {
    pub(super) login: Duration,
    pub(super) ping_after: Duration,
    pub(super) pong: Duration,
    pub(super) close: Duration,
}

impl Timeouts {
    pub(super) const DEFAULT: Self = Self {
        login: Duration::from_secs(10),
        ping_after: Duration::from_secs(30),
        pong: Duration::from_secs(30),
        close: Duration::from_secs(5),
    };
}

/// Gives a config, which has a field `timeouts` and a `new`, its timer setters and its `Default`.
macro_rules! timeout_setters {
    ($config:ident) => {
        impl $config {
            /// How long a login may take, from the connection's start: 10 s by default.
            pub const fn login_timeout(mut self, timeout: core::time::Duration) -> Self {
                self.timeouts.login = timeout;
                self
            }

            /// How long the other end may be silent before it is pinged: 30 s by default.
            pub const fn ping_after(mut self, silence: core::time::Duration) -> Self {
                self.timeouts.ping_after = silence;
                self
            }

            /// How long it may stay silent after that ping: 30 s by default.
            pub const fn pong_timeout(mut self, timeout: core::time::Duration) -> Self {
                self.timeouts.pong = timeout;
                self
            }

            /// How long a closing connection may make no progress: 5 s by default.
            pub const fn close_timeout(mut self, timeout: core::time::Duration) -> Self {
                self.timeouts.close = timeout;
                self
            }
        }

        impl Default for $config {
            fn default() -> Self {
                Self::new()
            }
        }
    };
}

pub(super) use timeout_setters;
