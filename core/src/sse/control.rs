//! The seam through which a control protocol claims one event name, without this module knowing it.

use core::fmt;

use super::parser::Ready;
use super::{EncodeError, Message, Parser};
use crate::{Fault, Storage};

#[derive(Debug)]
pub(crate) struct Control {
    pub(crate) name: &'static str,
    pub(crate) close_data: &'static str,
    /// `Ok` means that the data asks for a close.
    pub(crate) read: fn(&str) -> Result<(), ControlError>,
}

impl Control {
    /// Reads the block that the parser has just finished, if it is a control message.
    #[inline]
    pub(super) fn intercept<S: Storage>(
        &self,
        parser: &mut Parser<S>,
        ready: Ready<'_>,
    ) -> Option<Result<(), ControlError>> {
        parser.is_named(ready, self.name).then(|| (self.read)(parser.event(ready).data()))
    }
}

#[cfg_attr(not(any(feature = "alloc", feature = "smcp")), expect(dead_code))]
impl Control {
    pub(crate) fn check_outgoing(&self, message: &Message<'_>) -> Result<(), EncodeError> {
        if message.name == self.name { Err(EncodeError::ReservedName) } else { Ok(()) }
    }

    pub(crate) fn close_message(&self) -> Message<'static> {
        Message::new(self.close_data).name(self.name)
    }
}

/// A control message that could not be obeyed. The stream goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ControlError {
    pub(crate) kind: ControlErrorKind,
    pub(crate) offset: usize,
}

/// What is wrong with a control message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ControlErrorKind {
    /// It is not strict JSON, or is nested deeper than 128.
    Json,
    /// It is not an object with a number `v` and a string `op`.
    Schema,
    /// `v` is not 1.
    Version,
    /// `op` is not `close`.
    Op,
}

impl ControlErrorKind {
    /// `json`, `schema`, `version` or `op`.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::Schema => "schema",
            Self::Version => "version",
            Self::Op => "op",
        }
    }
}

impl ControlError {
    /// What is wrong.
    pub const fn kind(&self) -> ControlErrorKind {
        self.kind
    }

    /// Where in the event's data: 0 if something is missing.
    pub const fn offset(&self) -> usize {
        self.offset
    }

    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        Fault::Peer
    }
}

impl fmt::Display for ControlError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cause = match self.kind {
            ControlErrorKind::Json => "is not JSON, or is nested deeper than 128",
            ControlErrorKind::Schema => "needs a number `v` and a string `op`",
            ControlErrorKind::Version => "has a version other than 1",
            ControlErrorKind::Op => "has an operation other than `close`",
        };
        write!(f, "a control message {cause} (at byte {} of its data)", self.offset)
    }
}

impl core::error::Error for ControlError {}
