use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use serde::Serialize;

use super::Error;
use crate::rpc::Notification;
use crate::rpc::encoder::prepare_call;

/// Calls and notifications to send in one POST, with [`Client::batch`](super::Client::batch).
#[derive(Clone, Default)]
#[must_use]
pub struct Batch {
    /// Each member, and whether it wants a reply.
    pub(super) members: Vec<(Notification<'static>, bool)>,
}

impl Batch {
    /// A batch with no member yet.
    pub const fn new() -> Self {
        Self { members: Vec::new() }
    }

    /// Adds a call.
    pub fn call(self, method: &str, params: impl Serialize) -> Result<Self, Error> {
        self.with(method, &params, true)
    }

    /// Adds a notification.
    pub fn notify(self, method: &str, params: impl Serialize) -> Result<Self, Error> {
        self.with(method, &params, false)
    }

    fn with(mut self, method: &str, params: &impl Serialize, is_call: bool) -> Result<Self, Error> {
        let call = prepare_call(String::from(method), params).map_err(Error::Params)?;
        self.members.push((call, is_call));
        Ok(self)
    }
}

// Params may hold secrets.
impl fmt::Debug for Batch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.members.iter().map(|(member, _)| member.method())).finish()
    }
}
