//! The policy tree: which policies exist, and what is known of each. Their sources stay with the host.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::Write;
use core::ops::Bound;

use sha2::{Digest, Sha256};

use super::params::{Checked, invalid_params};
use crate::ipe::TreeOptions;
use crate::rpc::json::{append, write_string, written};

/// A listing nests two levels for each segment, and must stay within a client's `max_depth`.
const MAX_SEGMENTS: usize = 32;
const MAX_PATH_BYTES: usize = 1024;
const DEFAULT_VERSION_DIGITS: usize = 12;

pub(super) struct Policy {
    pub(super) path: String,
    pub(super) version: String,
    digest: String,
    pub(super) updated_at: u64,
}

impl Policy {
    pub(super) fn new(path: &str, version: Option<&str>, source: &str) -> Self {
        let mut digest = String::new();
        for byte in Sha256::digest(source) {
            // Writing to a `String` cannot fail.
            let _ = write!(digest, "{byte:02x}");
        }
        let version = version.unwrap_or(&digest[..DEFAULT_VERSION_DIGITS]).into();
        Self { path: path.into(), version, digest, updated_at: 0 }
    }
}

enum Node {
    Directory(BTreeMap<String, Node>),
    Policy(Policy),
}

pub(super) struct Tree {
    root: Node,
    /// The paths of updates that the host has yet to answer, and how many each has.
    reserved: BTreeMap<String, usize>,
    keeps_versions: bool,
}

pub(super) fn is_path(path: &str) -> bool {
    path.len() <= MAX_PATH_BYTES
        && path.split('.').count() <= MAX_SEGMENTS
        && !path.split('.').any(str::is_empty)
        && !path.contains(|character: char| character == '*' || character.is_control())
}

/// `a` and `a.b` for `a.b.c`.
pub(super) fn ancestors(path: &str) -> impl Iterator<Item = &str> {
    path.match_indices('.').map(|(dot, _)| &path[..dot])
}

impl Tree {
    pub(super) const fn new(keeps_versions: bool) -> Self {
        Self { root: Node::Directory(BTreeMap::new()), reserved: BTreeMap::new(), keeps_versions }
    }

    fn find(&self, path: &str) -> Option<&Node> {
        if path.is_empty() {
            return Some(&self.root);
        }
        path.split('.').try_fold(&self.root, |node, name| match node {
            Node::Directory(children) => children.get(name),
            Node::Policy(_) => None,
        })
    }

    pub(super) fn has_policy(&self, path: &str) -> bool {
        matches!(self.find(path), Some(Node::Policy(_)))
    }

    /// Checks that a policy can stand at `path`, whatever becomes of the reserved ones.
    pub(super) fn check_room(&self, path: &str) -> Checked<()> {
        let refuse = |complaint| Err(invalid_params("params.path", complaint));
        if !is_path(path) {
            return refuse(
                "must be at most 32 names joined by dots, in at most 1024 bytes, \
                 with no * or control character",
            );
        }
        if ancestors(path).any(|above| self.has_policy(above) || self.reserved.contains_key(above))
        {
            return refuse("lies under a policy");
        }
        let inside = format!("{path}.");
        let mut later =
            self.reserved.range::<str, _>((Bound::Included(&*inside), Bound::Unbounded));
        if matches!(self.find(path), Some(Node::Directory(_)))
            || later.next().is_some_and(|(below, _)| below.starts_with(&inside))
        {
            return refuse("is a directory");
        }
        Ok(())
    }

    pub(super) fn reserve(&mut self, path: &str) {
        *self.reserved.entry(path.into()).or_default() += 1;
    }

    pub(super) fn release(&mut self, path: &str) {
        if let Some((path, count @ 2..)) = self.reserved.remove_entry(path) {
            self.reserved.insert(path, count - 1);
        }
    }

    /// Adds or replaces a policy that `check_room` has passed.
    pub(super) fn insert(&mut self, policy: Policy) {
        let mut node = &mut self.root;
        for name in policy.path.split('.') {
            let Node::Directory(children) = node else { return };
            node = children.entry(name.into()).or_insert(Node::Directory(BTreeMap::new()));
        }
        *node = Node::Policy(policy);
    }

    /// Removes a policy, with the directories that it leaves empty.
    pub(super) fn remove(&mut self, path: &str) -> bool {
        fn is_emptied(node: &mut Node, path: &str) -> bool {
            let Node::Directory(children) = node else { return true };
            let (name, rest) = path.split_once('.').unwrap_or((path, ""));
            if children.get_mut(name).is_some_and(|child| is_emptied(child, rest)) {
                children.remove(name);
            }
            children.is_empty()
        }
        self.has_policy(path).then(|| is_emptied(&mut self.root, path)).is_some()
    }

    pub(super) fn write_listing(&self, out: &mut Vec<u8>, prefix: &str, options: TreeOptions) {
        let root = prefix.strip_suffix('.').unwrap_or(prefix);
        out.extend_from_slice(br#"{"root":"#);
        write_string(out, root);
        match self.find(root) {
            Some(Node::Directory(children)) => {
                self.write_children(
                    out,
                    children.iter().map(|(name, it)| (&name[..], it)),
                    options,
                );
            }
            // A prefix that is a whole path matches that one policy.
            policy => {
                let name = root.rsplit('.').next().filter(|_| root == prefix);
                self.write_children(out, name.zip(policy).into_iter(), options);
            }
        }
        out.push(b'}');
    }

    pub(super) fn subtree(&self, path: &str, options: TreeOptions) -> Option<String> {
        let node = self.find(path)?;
        Some(written(|out| {
            out.extend_from_slice(br#"{"path":"#);
            write_string(out, path);
            self.write_details(out, node, options);
        }))
    }

    fn write_children<'a>(
        &self,
        out: &mut Vec<u8>,
        children: impl Iterator<Item = (&'a str, &'a Node)>,
        options: TreeOptions,
    ) {
        let below = TreeOptions { depth: options.depth.map(|it| it.saturating_sub(1)), ..options };
        out.extend_from_slice(br#","children":["#);
        for (index, (name, node)) in children.take_while(|_| options.depth != Some(0)).enumerate() {
            out.extend_from_slice(if index == 0 { br#"{"name":"# } else { br#",{"name":"# });
            write_string(out, name);
            if let Node::Policy(policy) = node {
                out.extend_from_slice(br#","path":"#);
                write_string(out, &policy.path);
            }
            self.write_details(out, node, below);
        }
        out.push(b']');
    }

    /// Finishes a node's object. A directory at the depth's end has no `children`, not an empty list.
    fn write_details(&self, out: &mut Vec<u8>, node: &Node, options: TreeOptions) {
        match node {
            Node::Directory(children) => {
                out.extend_from_slice(br#","type":"directory""#);
                if options.depth != Some(0) {
                    self.write_children(
                        out,
                        children.iter().map(|(name, it)| (&name[..], it)),
                        options,
                    );
                }
            }
            Node::Policy(Policy { version, digest, updated_at, .. }) => {
                out.extend_from_slice(br#","type":"policy""#);
                if options.include_metadata && self.keeps_versions {
                    out.extend_from_slice(br#","version":"#);
                    write_string(out, version);
                }
                if options.include_metadata {
                    append(
                        out,
                        format_args!(r#","hash":"sha256:{digest}","updated_at":{updated_at}"#),
                    );
                }
            }
        }
        out.push(b'}');
    }
}
