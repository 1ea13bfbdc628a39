//! The ways in which the bytes of a `receive` step are cut up.

/// A longer step is not cut at every position, nor into single bytes.
const SMALL_BYTES: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Chunking {
    Whole,
    Every(usize),
    /// Two chunks, with an empty one between them.
    CutAt(usize),
    Random {
        seed: u64,
    },
}

impl Chunking {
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
            Self::Random { seed } => {
                let mut random = fastrand::Rng::with_seed(seed);
                bytes.split_inclusive(|_| random.u8(..6) == 0).collect()
            }
            _ => vec![bytes],
        }
    }
}
