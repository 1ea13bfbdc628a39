use core::fmt;

use crate::Fault;

/// A value has no place in an SSMP message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EncodeError {
    /// An id of this many bytes is empty or too long.
    IdLength(usize),
    /// The byte at this offset may not stand in an id.
    IdCharacter(usize),
    /// A payload of this many bytes is empty or too long.
    PayloadLength(usize),
    /// A verb is not 1 to 16 capital letters, or SSMP 1.1 defines it already.
    Verb,
    /// This number is no response code.
    Code(u16),
}

impl EncodeError {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        Fault::Caller
    }
}

impl fmt::Display for EncodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::IdLength(len) => write!(f, "an id or topic has 1 to 64 bytes, not {len}"),
            Self::IdCharacter(offset) => {
                write!(
                    f,
                    "byte {offset} of the id or topic is not a letter, a digit or one of .:@/_-+=~"
                )
            }
            Self::PayloadLength(len) => write!(f, "a payload has 1 to 1024 bytes, not {len}"),
            Self::Verb => {
                f.write_str("an extension's verb is 1 to 16 capital letters, and none of SSMP's")
            }
            Self::Code(code) => write!(f, "a response code is from 1 to 999, not {code}"),
        }
    }
}

impl core::error::Error for EncodeError {}
