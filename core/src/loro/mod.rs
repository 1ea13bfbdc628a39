//! The [Loro syncing protocol](https://github.com/loro-dev/protocol), version 1, over HTTP push and SSE.
//!
//! Updates and versions are opaque bytes, so it serves Loro, Yjs and any other CRDT alike.
//!
//! | Type | Job | Needs |
//! | --- | --- | --- |
//! | [`Frame`] | bytes to a message, and back | no heap |
//! | [`EventDecoder`] | an SSE event to a frame | no heap |
//! | [`Fragmenter`], [`Reassembler`] | updates of any size to frames, and back | no heap |
//! | [`elo`] | the plaintext headers of encrypted updates | no heap |
//! | [`Client`] | joins rooms, pushes updates, reconnects | `alloc` |
//! | [`Server`] | sessions, rooms, relay and backfill | `alloc` |
//!
//! ```
//! use drywire_core::loro::{BatchId, Body, Crdt, Frame, Room, Updates};
//!
//! let room = Room::new(Crdt::LORO, "notes")?;
//! let body = Body::Update { updates: Updates::one(b"edit"), batch: BatchId::from(7) };
//! let mut wire = Vec::new();
//! Frame::new(&room, body).encode(&mut wire)?;
//! assert_eq!(wire, b"%LOR\x05notes\x03\x01\x04edit\0\0\0\0\0\0\0\x07");
//!
//! let frame = Frame::decode(&wire)?;
//! assert_eq!((frame.room(), frame.body()), (room, body));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg(feature = "alloc")]
mod client;
mod codes;
mod decode;
pub mod elo;
mod encode;
mod error;
mod event_stream;
mod fragmenter;
mod frame;
#[cfg(feature = "arbitrary")]
mod generate;
#[cfg(feature = "alloc")]
mod outgoing;
mod reassembler;
#[cfg(feature = "alloc")]
mod refusal;
mod room;
#[cfg(feature = "alloc")]
mod server;
mod updates;
mod wire;

#[cfg(feature = "alloc")]
pub use {
    client::{
        Client, ClientConfig, ClientEvent, Direction, Endpoints, Outcome, PushError, SendError,
    },
    refusal::JoinRefusal,
    server::{
        Admission, Departure, JoinRequest, Peer, Server, ServerConfig, ServerEvent, SessionId,
        UpdateRequest,
    },
};
pub use {
    codes::{AckStatus, BatchId, JoinErrorCode, Permission, RoomErrorCode},
    error::{DecodeError, DecodeErrorKind, EncodeError},
    event_stream::EventDecoder,
    fragmenter::Fragmenter,
    frame::{Body, Frame, JoinErrorDetail},
    reassembler::{
        BatchError, BatchKey, BatchStorage, FixedBatches, HeapBatches, Reassembler,
        ReassemblerConfig,
    },
    room::{Crdt, InvalidRoom, Room},
    updates::{Updates, UpdatesIter},
};

/// The largest frame that the protocol allows.
pub const MAX_FRAME_BYTES: usize = 256 * 1024;

/// The largest piece of an update that we put in one frame.
pub const MAX_FRAGMENT_BYTES: usize = 240 * 1024;

/// The longest room id, in bytes of UTF-8.
pub const MAX_ROOM_ID_BYTES: usize = 128;

#[cfg(feature = "alloc")]
const KEY_HEADER: &str = "x-session-key";

/// The media type of a push, and of a response that holds a frame.
pub const MEDIA_TYPE: &str = "application/octet-stream";
