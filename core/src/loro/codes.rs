//! The small values in a frame.

use core::fmt;

/// Ties a batch of updates to its fragments and its Ack. As a number, it is big-endian.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BatchId(u64);

impl BatchId {
    /// The id that has these bytes on the wire.
    pub const fn from_bytes(bytes: [u8; 8]) -> Self {
        Self(u64::from_be_bytes(bytes))
    }

    /// Its bytes on the wire.
    pub const fn to_bytes(self) -> [u8; 8] {
        self.0.to_be_bytes()
    }

    /// Returns this id, and moves on to the next.
    pub(super) const fn advance(&mut self) -> Self {
        let id = *self;
        self.0 = self.0.wrapping_add(1);
        id
    }
}

impl From<u64> for BatchId {
    fn from(number: u64) -> Self {
        Self(number)
    }
}

/// Sixteen hex digits.
impl fmt::Display for BatchId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl fmt::Debug for BatchId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "BatchId({self})")
    }
}

/// What a member of a room may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Permission {
    /// Receive updates.
    Read,
    /// Receive and send updates.
    Write,
}

impl Permission {
    /// `read` or `write`, as on the wire.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Write => "write",
        }
    }
}

/// A byte with named values. It is no enum, so that an unknown value encodes back unchanged.
macro_rules! code {
    ($(#[$doc:meta])* $type:ident { $($(#[$about:meta])* $constant:ident = $byte:literal $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub struct $type(u8);

        impl $type {
            $($(#[$about])* pub const $constant: Self = Self($byte);)*

            /// The value with this byte, known or not.
            pub const fn from_byte(byte: u8) -> Self {
                Self(byte)
            }

            /// Its byte on the wire.
            pub const fn to_byte(self) -> u8 {
                self.0
            }
        }

        /// The specification's name for it, or else its byte in hex.
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self.0 {
                    $($byte => f.write_str($name),)*
                    other => write!(f, "{other:#04x}"),
                }
            }
        }

        impl fmt::Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }
    };
}

code! {
    /// What became of a batch.
    AckStatus {
        /// It was accepted.
        OK = 0x00 "ok",
        /// It failed, and no cause is given.
        UNKNOWN = 0x01 "unknown",
        /// The sender may not write to the room.
        PERMISSION_DENIED = 0x03 "permission_denied",
        /// It is malformed, or the document would not take it.
        INVALID_UPDATE = 0x04 "invalid_update",
        /// It is over a size limit.
        PAYLOAD_TOO_LARGE = 0x05 "payload_too_large",
        /// The sender has too much under way.
        RATE_LIMITED = 0x06 "rate_limited",
        /// Its fragments stopped coming.
        FRAGMENT_TIMEOUT = 0x07 "fragment_timeout",
        /// The application has its own reason.
        APP_ERROR = 0x7f "app_error",
    }
}

code! {
    /// Why a join was refused.
    JoinErrorCode {
        /// No cause is given.
        UNKNOWN = 0x00 "unknown",
        /// The server cannot read the client's version.
        VERSION_UNKNOWN = 0x01 "version_unknown",
        /// The join payload was rejected.
        AUTH_FAILED = 0x02 "auth_failed",
        /// The application has its own reason.
        APP_ERROR = 0x7f "app_error",
    }
}

code! {
    /// Why a member was put out of a room.
    RoomErrorCode {
        /// It should join again, once.
        REJOIN_SUGGESTED = 0x01 "rejoin_suggested",
        /// It must not join again by itself.
        EVICTED = 0x02 "evicted",
        /// No cause is given, or the application has its own.
        UNKNOWN = 0x7f "unknown",
    }
}
