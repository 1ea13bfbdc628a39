use alloc::string::String;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

/// How much of the policy tree to list.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[must_use]
pub struct TreeOptions {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) depth: Option<u64>,
    pub(super) include_metadata: bool,
}

impl TreeOptions {
    /// Every level, without metadata.
    pub const fn new() -> Self {
        Self { depth: None, include_metadata: false }
    }

    /// Stops after this many levels. 1 is the direct children.
    pub const fn depth(mut self, levels: u64) -> Self {
        self.depth = Some(levels);
        self
    }

    /// Adds each policy's version, hash and time of update.
    pub const fn include_metadata(mut self, include: bool) -> Self {
        self.include_metadata = include;
        self
    }
}

/// A directory or a policy, as `list-policies` and `get-subtree` describe it.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
pub struct Node {
    name: Option<String>,
    #[serde(rename = "type")]
    kind: Option<String>,
    root: Option<String>,
    path: Option<String>,
    version: Option<String>,
    hash: Option<String>,
    updated_at: Option<u64>,
    #[serde(default)]
    children: Vec<Node>,
}

impl Node {
    /// The last segment of its path.
    pub fn name(&self) -> &str {
        let last_segment = || self.path()?.rsplit('.').next();
        self.name.as_deref().or_else(last_segment).unwrap_or("")
    }

    /// Whether it is a policy, rather than a directory.
    pub fn is_policy(&self) -> bool {
        self.kind.as_deref() == Some("policy")
    }

    /// The whole path, which policies and the top of a listing have.
    pub fn path(&self) -> Option<&str> {
        self.path.as_deref().or(self.root.as_deref())
    }

    /// A policy's version, if metadata was asked for and the server keeps versions.
    pub fn version(&self) -> Option<&str> {
        self.version.as_deref()
    }

    /// `sha256:` and the hex digest of a policy's source, if metadata was asked for.
    pub fn hash(&self) -> Option<&str> {
        self.hash.as_deref()
    }

    /// When a policy last changed, in Unix seconds, if metadata was asked for.
    pub const fn updated_at(&self) -> Option<u64> {
        self.updated_at
    }

    /// What a directory holds, within the depth that was asked for.
    pub fn children(&self) -> &[Node] {
        &self.children
    }
}
