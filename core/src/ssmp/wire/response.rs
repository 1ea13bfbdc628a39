use core::fmt;

use super::{EncodeError, Payload};

/// A server's answer to one request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Response<'a> {
    pub(super) code: Code,
    pub(super) payload: Option<Payload<'a>>,
}

impl<'a> Response<'a> {
    /// A response with this code, and perhaps a payload.
    pub const fn new(code: Code, payload: Option<Payload<'a>>) -> Self {
        Self { code, payload }
    }

    /// Its code.
    pub const fn code(&self) -> Code {
        self.code
    }

    /// Its payload, such as the reason for a `400` or the schemes of a `401`.
    pub const fn payload(&self) -> Option<Payload<'a>> {
        self.payload
    }
}

impl From<Code> for Response<'_> {
    fn from(code: Code) -> Self {
        Self::new(code, None)
    }
}

impl fmt::Display for Response<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.code.fmt(f)?;
        self.payload.map_or(Ok(()), |payload| write!(f, " {payload}"))
    }
}

/// A response's three digits. `000` is not one, as it marks an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Code(pub(super) u16);

impl Code {
    /// `200`: done.
    pub const OK: Self = Self(200);
    /// `400`: bad grammar, or no LOGIN yet. The server closes.
    pub const BAD_REQUEST: Self = Self(400);
    /// `401`: the login failed. The server closes.
    pub const UNAUTHORIZED: Self = Self(401);
    /// `404`: no such peer or subscription.
    pub const NOT_FOUND: Self = Self(404);
    /// `405`: this peer may not do that.
    pub const NOT_ALLOWED: Self = Self(405);
    /// `409`: subscribed already.
    pub const CONFLICT: Self = Self(409);
    /// `501`: the server does not know the verb.
    pub const NOT_IMPLEMENTED: Self = Self(501);

    /// Checks that `code` is from 1 to 999.
    pub const fn new(code: u16) -> Result<Self, EncodeError> {
        match code {
            1..=999 => Ok(Self(code)),
            _ => Err(EncodeError::Code(code)),
        }
    }

    /// The code as a number.
    pub const fn as_u16(self) -> u16 {
        self.0
    }

    #[inline]
    pub(in crate::ssmp) fn digits(self) -> [u8; 3] {
        [self.0 / 100, self.0 / 10 % 10, self.0 % 10].map(|digit| b'0' + digit as u8)
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:03}", self.0)
    }
}
