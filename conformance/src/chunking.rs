//! The ways in which the bytes of a `receive` step are cut up.

use std::fmt;

/// A longer step is not cut at every position, nor into single bytes.
const SMALL_BYTES: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Chunking<'a> {
    Whole,
    Every(usize),
    /// Two chunks, with an empty one between them.
    CutAt(usize),
    Random {
        seed: u64,
    },
    /// As a runner has cut it.
    Sizes(&'a [usize]),
}

impl Chunking<'_> {
    /// Fewer than `all`, for a testee in another process.
    pub(crate) fn few(len: usize) -> Vec<Self> {
        match len {
            0..=1 => vec![Self::Whole],
            2..=0x1_0000 => {
                vec![Self::Whole, Self::Every(1), Self::CutAt(len / 2), Self::Random { seed: 0 }]
            }
            _ => vec![Self::Whole, Self::Every(65_521)],
        }
    }

    /// The chunkings for a case whose longest step has `len` bytes.
    pub(crate) fn all(len: usize) -> Vec<Self> {
        let sizes: &[usize] = match len {
            0..=1 => return vec![Self::Whole],
            2..=0x1_0000 => &[1, 2, 3, 7, 64, 1460],
            _ => return vec![Self::Whole, Self::Every(64), Self::Every(16_381)],
        };
        let every = sizes.iter().filter(|size| **size < len).map(|size| Self::Every(*size));
        let cuts = (1..len).step_by(len.div_ceil(SMALL_BYTES)).map(Self::CutAt);
        let random = (0..4).map(|seed| Self::Random { seed });
        [Self::Whole].into_iter().chain(every).chain(cuts).chain(random).collect()
    }

    pub(crate) fn split(self, bytes: &[u8]) -> Vec<&[u8]> {
        match self {
            Self::Every(size) if !bytes.is_empty() => bytes.chunks(size).collect(),
            Self::CutAt(at) if at < bytes.len() => vec![&bytes[..at], &[], &bytes[at..]],
            Self::Random { seed } if !bytes.is_empty() => {
                let mut random = fastrand::Rng::with_seed(seed);
                bytes.split_inclusive(|_| random.u8(..6) == 0).collect()
            }
            Self::Sizes(sizes) if !sizes.is_empty() => {
                let mut rest = bytes;
                sizes.iter().filter_map(|size| rest.split_off(..*size)).collect()
            }
            _ => vec![bytes],
        }
    }
}

impl fmt::Display for Chunking<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole => f.write_str("in one chunk"),
            Self::Every(1) => f.write_str("byte by byte"),
            Self::Every(size) => write!(f, "in chunks of {size} bytes"),
            Self::CutAt(at) => write!(f, "in two at byte {at}, with an empty chunk between"),
            Self::Random { seed } => write!(f, "in small uneven chunks (seed {seed})"),
            Self::Sizes(sizes) => write!(f, "in chunks of {sizes:?} bytes"),
        }
    }
}
