use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

/// Which of a server's two endpoints a connection is on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Plane {
    /// `/eval`, for everything but updates.
    #[default]
    Data,
    /// `/control`, which always needs a token.
    Control,
}

impl Plane {
    /// The HTTP path.
    pub const fn path(self) -> &'static str {
        match self {
            Self::Data => "/eval",
            Self::Control => "/control",
        }
    }
}

/// What a server says of itself when a connection opens.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hello {
    pub(super) protocol_version: String,
    #[serde(default)]
    pub(super) capabilities: Vec<String>,
    #[serde(default)]
    pub(super) encodings: Vec<String>,
    #[serde(default)]
    pub(super) server_version: String,
    #[serde(default)]
    pub(super) feature_flags: Flags,
}

impl Hello {
    /// The protocol's version, such as `1.0`.
    pub fn protocol_version(&self) -> &str {
        &self.protocol_version
    }

    /// Some of what the server can do. The RFC's own list leaves methods out.
    pub fn capabilities(&self) -> &[String] {
        &self.capabilities
    }

    /// The names of the encodings that the server reads.
    pub fn encodings(&self) -> &[String] {
        &self.encodings
    }

    /// The version of the server's software.
    pub fn server_version(&self) -> &str {
        &self.server_version
    }

    /// The feature flags.
    pub const fn feature_flags(&self) -> &Flags {
        &self.feature_flags
    }
}

/// Whether we speak `version`: any whose major number is 1.
pub(super) fn is_supported(version: &str) -> bool {
    version.split('.').next() == Some("1")
}

/// A server's feature flags.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Flags(pub(super) BTreeMap<String, bool>);

impl Flags {
    /// Off, there is no `subscribe` or `unsubscribe`.
    pub const STREAMING: &str = "streaming_enabled";
    /// Off, versions are left out of replies and pushes.
    pub const POLICY_VERSIONING: &str = "policy_versioning";
    /// Off, there is no `list-policies` or `get-subtree`.
    pub const TREE_ENUMERATION: &str = "tree_enumeration";

    /// The flag's value, if the server states it.
    pub fn get(&self, name: &str) -> Option<bool> {
        self.0.get(name).copied()
    }

    /// Each flag with its value, sorted by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, bool)> {
        self.0.iter().map(|(name, value)| (&name[..], *value))
    }

    /// The flag that turns `method` off, if one does.
    pub(super) fn disabling(&self, method: &str) -> Option<&'static str> {
        let flag = match method {
            "subscribe" | "unsubscribe" => Self::STREAMING,
            "list-policies" | "get-subtree" => Self::TREE_ENUMERATION,
            _ => return None,
        };
        (self.get(flag) == Some(false)).then_some(flag)
    }
}
