//! `%ELO`: updates that are encrypted end to end.
//!
//! Each update in such a room is a container of records. A record's header is plaintext, so that a
//! server can index it. This module reads the headers, and does no cryptography.
//!
//! ```
//! use drywire_core::loro::elo::{Container, Coverage};
//!
//! let update = b"\x01\x19\x00\x017\x01\x03\x02k1\x0ctwelve bytes\x03...";
//! for record in Container::decode(update)? {
//!     assert!(matches!(record.coverage(), Coverage::Span { peer: b"7", start: 1, end: 3, .. }));
//!     // Decrypt `ciphertext` with AES-GCM, the key `key_id`, `iv` and `aad`.
//!     assert_eq!((record.key_id(), record.ciphertext()), ("k1", &b"..."[..]));
//! }
//! # Ok::<(), drywire_core::loro::DecodeError>(())
//! ```

use core::fmt;

use super::encode::Append;
use super::wire::{Measure, Reader, Sink};
use super::{DecodeError, DecodeErrorKind, Updates, UpdatesIter};
use crate::{Full, Storage};

const MAX_ID_BYTES: usize = 64;

/// The records of one update, all of which are valid. It iterates over them.
#[derive(Clone, Debug)]
pub struct Container<'a>(UpdatesIter<'a>);

impl<'a> Container<'a> {
    /// Checks a container and the header of each of its records.
    pub fn decode(update: &'a [u8]) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(update);
        for _ in 0..reader.number()? {
            Record::read(reader.nested()?)?;
        }
        reader.finish()?;
        Ok(Self(Updates::read(&mut Reader::new(update))?.iter()))
    }

    /// Appends a container of these encoded records to `out`, whole or not at all.
    pub fn encode(records: &[&[u8]], out: &mut impl Storage) -> Result<(), Full> {
        fn write(records: &[&[u8]], out: &mut impl Sink) {
            out.number(records.len() as u64);
            records.iter().for_each(|record| out.bytes(record));
        }
        let mut measure = Measure(0);
        write(records, &mut measure);
        out.check_room(measure.0)?;
        write(records, &mut Append(out));
        Ok(())
    }
}

impl<'a> Iterator for Container<'a> {
    type Item = Record<'a>;

    fn next(&mut self) -> Option<Record<'a>> {
        Record::decode(self.0.next()?).ok()
    }
}

/// One encrypted record. `Debug` shows no ciphertext.
#[derive(Clone)]
pub struct Record<'a> {
    bytes: &'a [u8],
    aad: &'a [u8],
    coverage: Coverage<'a>,
    key_id: &'a str,
    iv: &'a [u8; 12],
    ciphertext: &'a [u8],
}

/// Which part of a document's history a [`Record`] holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Coverage<'a> {
    /// A run of one peer's operations.
    #[non_exhaustive]
    Span {
        /// The peer.
        peer: &'a [u8],
        /// The first counter.
        start: u64,
        /// The counter after the last, which is above `start`.
        end: u64,
    },
    /// Everything up to a version.
    Snapshot(Counters<'a>),
}

/// A snapshot's version: it iterates over each peer and its counter, in ascending order of peers.
#[derive(Clone)]
pub struct Counters<'a> {
    reader: Reader<'a>,
    remaining: u64,
}

impl<'a> Record<'a> {
    /// Reads one record, without its container.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        Self::read(Reader::new(bytes))
    }

    fn read(mut reader: Reader<'a>) -> Result<Self, DecodeError> {
        let bytes = reader.rest();
        let coverage = read_coverage(&mut reader)?;
        let mut at_key_id = reader;
        read_id(&mut at_key_id)?;
        let key_id = reader.text()?;
        let bad_iv = reader.error(DecodeErrorKind::IvLength);
        let iv = reader.bytes()?.try_into().map_err(|_| bad_iv)?;
        let aad = &bytes[..bytes.len() - reader.rest().len()];
        let ciphertext = reader.bytes()?;
        reader.finish()?;
        Ok(Self { bytes, aad, coverage, key_id, iv, ciphertext })
    }

    /// The part of the history that it holds.
    pub fn coverage(&self) -> Coverage<'a> {
        self.coverage.clone()
    }

    /// The application's name for the key.
    pub const fn key_id(&self) -> &'a str {
        self.key_id
    }

    /// The nonce.
    pub const fn iv(&self) -> &'a [u8; 12] {
        self.iv
    }

    /// The additional authenticated data: the header exactly as it came.
    pub const fn aad(&self) -> &'a [u8] {
        self.aad
    }

    /// The ciphertext, with its tag at the end.
    pub const fn ciphertext(&self) -> &'a [u8] {
        self.ciphertext
    }

    /// The whole record.
    pub const fn as_bytes(&self) -> &'a [u8] {
        self.bytes
    }
}

fn read_coverage<'a>(reader: &mut Reader<'a>) -> Result<Coverage<'a>, DecodeError> {
    let at_kind = *reader;
    match reader.byte()? {
        0 => {
            let peer = read_id(reader)?;
            let empty = reader.error(DecodeErrorKind::EmptySpan);
            let (start, end) = (reader.number()?, reader.number()?);
            if end > start { Ok(Coverage::Span { peer, start, end }) } else { Err(empty) }
        }
        1 => {
            let remaining = reader.number()?;
            let counters = Counters { reader: *reader, remaining };
            let mut previous = None;
            for _ in 0..remaining {
                let unsorted = reader.error(DecodeErrorKind::UnsortedPeers);
                let peer = Some(read_id(reader)?);
                if peer <= previous {
                    return Err(unsorted);
                }
                previous = peer;
                reader.number()?;
            }
            Ok(Coverage::Snapshot(counters))
        }
        other => Err(at_kind.error(DecodeErrorKind::UnknownRecordKind(other))),
    }
}

fn read_id<'a>(reader: &mut Reader<'a>) -> Result<&'a [u8], DecodeError> {
    let too_long = reader.error(DecodeErrorKind::IdTooLong);
    Some(reader.bytes()?).filter(|id| id.len() <= MAX_ID_BYTES).ok_or(too_long)
}

impl<'a> Iterator for Counters<'a> {
    type Item = (&'a [u8], u64);

    fn next(&mut self) -> Option<Self::Item> {
        self.remaining = self.remaining.checked_sub(1)?;
        Some((self.reader.bytes().ok()?, self.reader.number().ok()?))
    }
}

impl fmt::Debug for Counters<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.clone()).finish()
    }
}

impl fmt::Debug for Record<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Record")
            .field("coverage", &self.coverage)
            .field("key_id", &self.key_id)
            .finish_non_exhaustive()
    }
}
