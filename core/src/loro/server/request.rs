//! What the host is asked, and what it answers.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

use bytes::Bytes;

use super::SessionId;
use super::backfill::Source;
use crate::loro::{BatchId, Permission, Room, Updates};

/// Numbers the questions to the host, in the order of their deadlines.
pub(super) type Ticket = u64;

/// A join that waits for the host. It can be answered once, now or later, from any task.
#[must_use = "the client waits for an answer"]
pub struct JoinRequest {
    pub(super) ticket: Ticket,
    pub(super) session: SessionId,
    pub(super) session_key: Arc<str>,
    pub(super) room: Room,
    pub(super) auth: Bytes,
    pub(super) version: Bytes,
}

impl JoinRequest {
    /// Who asks.
    pub const fn session(&self) -> SessionId {
        self.session
    }

    /// The session's key, for a host that has tied it to a user. It is a secret.
    pub fn session_key(&self) -> &str {
        &self.session_key
    }

    /// The room.
    pub const fn room(&self) -> Room {
        self.room
    }

    /// The application's join payload, such as a token.
    pub fn auth(&self) -> &[u8] {
        &self.auth
    }

    /// The version of the client's document.
    pub fn version(&self) -> &[u8] {
        &self.version
    }
}

impl fmt::Debug for JoinRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinRequest")
            .field("session", &self.session)
            .field("room", &self.room)
            .finish_non_exhaustive()
    }
}

/// A batch that waits for the host. It can be answered once, now or later, from any task.
#[must_use = "the client waits for an answer"]
pub struct UpdateRequest {
    pub(super) ticket: Ticket,
    pub(super) session: SessionId,
    pub(super) room: Room,
    pub(super) batch: BatchId,
    pub(super) updates: Vec<Bytes>,
    pub(super) was_fragmented: bool,
}

impl UpdateRequest {
    /// Who sent it.
    pub const fn session(&self) -> SessionId {
        self.session
    }

    /// The room.
    pub const fn room(&self) -> Room {
        self.room
    }

    /// The sender's id for the batch.
    pub const fn batch(&self) -> BatchId {
        self.batch
    }

    /// The updates. Accept all of them or none.
    pub fn updates(&self) -> &[Bytes] {
        &self.updates
    }
}

impl fmt::Debug for UpdateRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UpdateRequest")
            .field("session", &self.session)
            .field("room", &self.room)
            .field("batch", &self.batch)
            .field("updates", &Updates::from(self.updates()))
            .finish()
    }
}

/// The host's yes to a [`JoinRequest`].
#[must_use]
pub struct Admission {
    pub(super) permission: Permission,
    pub(super) version: Bytes,
    pub(super) extra: Bytes,
    pub(super) backfill: Option<Source>,
}

impl Admission {
    /// Admits the client, and tells it the version of the server's document.
    pub fn new(permission: Permission, version: impl Into<Bytes>) -> Self {
        Self { permission, version: version.into(), extra: Bytes::new(), backfill: None }
    }

    /// The application's own metadata.
    pub fn extra(mut self, extra: impl Into<Bytes>) -> Self {
        self.extra = extra.into();
        self
    }

    /// The updates that the client lacks. They are taken only as fast as its stream takes them.
    ///
    /// Together they may have any size. Keep each within the client's `max_update_bytes`.
    pub fn backfill(
        mut self,
        updates: impl IntoIterator<Item: Into<Bytes> + 'static, IntoIter: Send + 'static>,
    ) -> Self {
        self.backfill = Some(Box::new(updates.into_iter().map(Into::into)));
        self
    }
}

impl fmt::Debug for Admission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Admission").field("permission", &self.permission).finish_non_exhaustive()
    }
}
