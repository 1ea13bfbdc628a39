use alloc::string::String;
use core::fmt;

use bytes::Bytes;

use super::{Body, JoinErrorCode, JoinErrorDetail};
use crate::Fault;

const TRY_AGAIN: &str = "try_again";

/// A `JoinError` that owns its fields: what a server's host answers, and a client's host is told.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JoinRefusal {
    code: JoinErrorCode,
    message: String,
    receiver_version: Option<Bytes>,
    app_code: Option<String>,
}

impl JoinRefusal {
    /// A refusal with any code and no detail.
    pub fn new(code: JoinErrorCode, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), receiver_version: None, app_code: None }
    }

    /// The join payload was rejected. Check it before the version, which is no stranger's business.
    pub fn auth_failed(message: impl Into<String>) -> Self {
        Self::new(JoinErrorCode::AUTH_FAILED, message)
    }

    /// The client's version cannot be read. It is told the server's.
    pub fn version_unknown(message: impl Into<String>, ours: impl Into<Bytes>) -> Self {
        let receiver_version = Some(ours.into());
        Self { receiver_version, ..Self::new(JoinErrorCode::VERSION_UNKNOWN, message) }
    }

    /// The application has its own reason, such as `quota_exceeded`.
    pub fn app_error(message: impl Into<String>, app_code: impl Into<String>) -> Self {
        Self { app_code: Some(app_code.into()), ..Self::new(JoinErrorCode::APP_ERROR, message) }
    }

    /// The cause may pass, as when a database is down: `app_error` with the code `try_again`.
    ///
    /// It is the one refusal after which our client joins again by itself.
    pub fn try_again(message: impl Into<String>) -> Self {
        Self::app_error(message, TRY_AGAIN)
    }

    /// Why, for a program.
    pub const fn code(&self) -> JoinErrorCode {
        self.code
    }

    /// Why, for a person.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// With `version_unknown`, the server's version.
    pub fn receiver_version(&self) -> Option<&[u8]> {
        self.receiver_version.as_deref()
    }

    /// With `app_error`, the application's code.
    pub fn app_code(&self) -> Option<&str> {
        self.app_code.as_deref()
    }

    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        Fault::Peer
    }

    pub(super) fn may_pass(&self) -> bool {
        self.app_code() == Some(TRY_AGAIN)
    }

    pub(super) fn from_fields(
        code: JoinErrorCode,
        message: &str,
        detail: Option<JoinErrorDetail<'_>>,
    ) -> Self {
        match detail {
            None => Self::new(code, message),
            Some(JoinErrorDetail::AppCode(app_code)) => Self::app_error(message, app_code),
            Some(JoinErrorDetail::ReceiverVersion(version)) => {
                Self::version_unknown(message, version.to_vec())
            }
        }
    }

    pub(super) fn body(&self) -> Body<'_> {
        let version = self.receiver_version().map(JoinErrorDetail::ReceiverVersion);
        let detail = version.or(self.app_code().map(JoinErrorDetail::AppCode));
        Body::JoinError { code: self.code, message: &self.message, detail }
    }
}

/// The server's text is quoted and escaped, so it is safe in a log or on a terminal.
impl fmt::Display for JoinRefusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the join was refused with {}", self.code)?;
        if let Some(app_code) = &self.app_code {
            write!(f, " {app_code:?}")?;
        }
        write!(f, ": {:?}", self.message)
    }
}

impl core::error::Error for JoinRefusal {}
