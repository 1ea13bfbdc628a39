//! Valid Loro updates of any size, made without the `loro` crate.
//!
//! The layout is that of npm's `loro-crdt` 1.20.0 for `doc.setPeerId(N)`,
//! `doc.getMap("m").set("kN", value)` and `doc.export({ mode: "update" })`.

use xxhash_rust::xxh32::xxh32;

const BEFORE_PEER: &[u8] = &[0, 1, 0, 1, 1, 0x10, 1];
const BEFORE_KEY: &[u8] = &[1, 1, 0, 0, 0, 0, 0, 5, 1, 0, 0, 1, 0, 6, 1, 4, 1, 0, 0, 2, 5, 2, b'k'];
const BEFORE_VALUE: &[u8] = &[1, b'm', 0, 14, 1, 4, 2, 1, 0, 2, 1, 0, 2, 1, 11, 2, 1, 1, 0];
const BINARY_VALUE: u8 = 6;
/// What the layout adds to a value whose lengths take three bytes each.
const LARGE_OVERHEAD: usize = 90;

pub(super) struct Update {
    pub(super) bytes: Vec<u8>,
    /// What is still found in it after a server has imported and exported it.
    pub(super) mark: Vec<u8>,
}

impl Update {
    /// Each `peer`, from 1 to 9, makes a change that depends on no other.
    pub(super) fn small(peer: u8) -> Self {
        Self::noise(peer, 32)
    }

    /// One of exactly `len` bytes, from 17 KiB to 2 MiB.
    pub(super) fn large(peer: u8, len: usize) -> Self {
        Self::noise(peer, len - LARGE_OVERHEAD)
    }

    fn noise(peer: u8, len: usize) -> Self {
        let mut value = vec![0; len];
        fastrand::Rng::with_seed(peer.into()).fill(&mut value);
        // These give the two symbols in which base64url differs, at any alignment.
        value[16..28].copy_from_slice(&[[0xff; 6], [0xfb, 0xef, 0xbe, 0, 0xf8, 0xf8]].concat());
        Self { bytes: setting(peer, &value), mark: value[..16].into() }
    }

    pub(super) fn is_in(&self, bytes: &[u8]) -> bool {
        bytes.windows(self.mark.len()).any(|window| window == self.mark)
    }
}

fn setting(peer: u8, value: &[u8]) -> Vec<u8> {
    let value = var_bytes(&[vec![BINARY_VALUE], var_bytes(value)].concat());
    let id = u64::from(peer).to_le_bytes();
    let block = [BEFORE_PEER, &id, BEFORE_KEY, &[b'0' + peer], BEFORE_VALUE, &value].concat();
    let body = [vec![0, 4], var_bytes(&block)].concat();
    [&b"loro"[..], &[0; 12], &checksum(&body), &body].concat()
}

fn checksum(body: &[u8]) -> [u8; 4] {
    xxh32(body, u32::from_le_bytes(*b"LORO")).to_le_bytes()
}

/// Whether an update or a snapshot has Loro's header, and the checksum that it gives.
pub(super) fn is_intact(bytes: &[u8]) -> bool {
    bytes
        .split_at_checked(20)
        .is_some_and(|(header, body)| header == [&b"loro"[..], &[0; 12], &checksum(body)].concat())
}

pub(super) fn var_bytes(bytes: &[u8]) -> Vec<u8> {
    let (mut prefix, mut len) = (Vec::new(), bytes.len());
    while len > 0x7f {
        prefix.push(len as u8 | 0x80);
        len >>= 7;
    }
    [&prefix[..], &[len as u8], bytes].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_update_is_what_loro_crdt_exports() {
        let start = "6c6f726f000000000000000000000000ef57a6500004a1a81200010001011001040000000000\
            00000101000000000005010000010006010401000002\
            05026b34016d000e010402010002010002010b02010100e4a71206e0a712";
        let mut exported = [hex::decode(start).unwrap(), vec![b'a'; 300_000]].concat();
        assert!(setting(4, &[b'a'; 300_000]) == exported && is_intact(&exported));
        exported[200_000] ^= 1;
        assert!(!is_intact(&exported));
        assert_eq!(Update::large(1, 262_000).bytes.len(), 262_000);
    }
}
