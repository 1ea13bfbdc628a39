//! Frames over so few rooms, ids and sizes that they often meet.

use arbitrary::Arbitrary;
use drywire_core::loro::*;

use crate::rest;

pub fn room(second: bool) -> Room {
    Room::new(Crdt::LORO, if second { "s" } else { "r" }).unwrap()
}

/// Limits that a short script can reach.
pub fn small_reassembler() -> ReassemblerConfig {
    ReassemblerConfig::new().max_update_bytes(40).max_batches(2).max_pending_bytes(400)
}

#[derive(Arbitrary, Clone, Copy, Debug)]
pub enum Message<'a> {
    JoinRequest,
    JoinOk {
        may_write: bool,
    },
    JoinError {
        try_again: bool,
    },
    Update(u8, #[arbitrary(with = rest)] &'a [u8]),
    Header {
        batch: u8,
        count: u8,
        total: u8,
    },
    Fragment {
        batch: u8,
        index: u8,
        #[arbitrary(with = rest)]
        data: &'a [u8],
    },
    RoomError(u8),
    Leave,
    Ack {
        batch: u8,
        status: u8,
    },
    Any(Body<'a>),
}

impl<'a> Message<'a> {
    pub fn frame(self, room: &'a Room) -> Frame<'a> {
        let id = |batch: u8| BatchId::from(u64::from(batch % 8));
        let body = match self {
            Self::JoinRequest => Body::JoinRequest { auth: b"", version: b"" },
            Self::JoinOk { may_write } => {
                let permission = if may_write { Permission::Write } else { Permission::Read };
                Body::JoinOk { permission, version: b"", extra: b"" }
            }
            Self::JoinError { try_again } => {
                let detail = try_again.then_some(JoinErrorDetail::AppCode("try_again"));
                Body::JoinError { code: JoinErrorCode::APP_ERROR, message: "", detail }
            }
            Self::Update(batch, data) => {
                Body::Update { updates: Updates::one(data), batch: id(batch) }
            }
            Self::Header { batch, count, total } => Body::FragmentHeader {
                batch: id(batch),
                count: u64::from(count % 4),
                total_bytes: u64::from(total % 48),
            },
            Self::Fragment { batch, index, data } => {
                Body::Fragment { batch: id(batch), index: u64::from(index % 4), data }
            }
            Self::RoomError(code) => {
                Body::RoomError { code: RoomErrorCode::from_byte(code % 3), message: "" }
            }
            Self::Any(body) => body,
            Self::Leave => Body::Leave,
            Self::Ack { batch, status } => {
                Body::Ack { batch: id(batch), status: AckStatus::from_byte(status % 8) }
            }
        };
        Frame::new(room, body)
    }
}
