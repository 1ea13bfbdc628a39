use core::fmt;

use crate::loro::AckStatus;
use crate::{Fault, Full};

/// Why a batch was given up. Answer it with an Ack of its [`status`](Self::status).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BatchError {
    /// The header declares no fragments.
    NoFragments,
    /// A fragment's index is past the header's count.
    IndexOutOfRange,
    /// The fragments do not add up to the header's total.
    SizeMismatch,
    /// A header or fragment came again with other content.
    Conflict,
    /// The update exceeds `max_update_bytes`, which has this value.
    UpdateTooLarge(usize),
    /// The batch exceeds `max_fragments`, which has this value.
    TooManyFragments(usize),
    /// The batch's bytes or fragments do not fit the fixed storage.
    StorageFull(Full),
    /// The sender has `max_batches` unfinished, or the fixed storage has no more than this.
    TooManyBatches(usize),
    /// The sender's batches exceed `max_pending_bytes`, which has this value.
    TooManyPendingBytes(usize),
}

impl BatchError {
    /// The status that tells the sender.
    pub const fn status(&self) -> AckStatus {
        match self {
            Self::NoFragments | Self::IndexOutOfRange | Self::SizeMismatch | Self::Conflict => {
                AckStatus::INVALID_UPDATE
            }
            Self::UpdateTooLarge(_) | Self::TooManyFragments(_) | Self::StorageFull(_) => {
                AckStatus::PAYLOAD_TOO_LARGE
            }
            Self::TooManyBatches(_) | Self::TooManyPendingBytes(_) => AckStatus::RATE_LIMITED,
        }
    }

    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self.status() {
            AckStatus::INVALID_UPDATE => Fault::Peer,
            _ => Fault::Limit,
        }
    }
}

impl From<Full> for BatchError {
    fn from(full: Full) -> Self {
        Self::StorageFull(full)
    }
}

impl fmt::Display for BatchError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, limit) = match self {
            Self::NoFragments => return f.write_str("the header declares no fragments"),
            Self::IndexOutOfRange => return f.write_str("a fragment's index is past the count"),
            Self::SizeMismatch => return f.write_str("the fragments do not add up to the total"),
            Self::Conflict => return f.write_str("a frame came again with other content"),
            Self::StorageFull(full) => return full.fmt(f),
            Self::UpdateTooLarge(limit) => ("max_update_bytes", limit),
            Self::TooManyFragments(limit) => ("max_fragments", limit),
            Self::TooManyBatches(limit) => ("max_batches", limit),
            Self::TooManyPendingBytes(limit) => ("max_pending_bytes", limit),
        };
        write!(f, "the batch exceeds {name} ({limit})")
    }
}

impl core::error::Error for BatchError {}
