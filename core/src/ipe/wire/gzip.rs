//! The gzip container (RFC 1952) around miniz_oxide's DEFLATE.

use alloc::boxed::Box;
use alloc::vec::Vec;

use miniz_oxide::inflate::TINFLStatus;
use miniz_oxide::inflate::core::inflate_flags::TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF;
use miniz_oxide::inflate::core::{DecompressorOxide, decompress};

use super::Damage;

const DAMAGED: Damage = Damage::Invalid("invalid gzip");
/// No flags, no time, and an unknown operating system.
const HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff];
const LEVEL: u8 = 6;

const HAS_HEADER_CRC: u8 = 2;
const HAS_EXTRA: u8 = 4;
const HAS_NAME: u8 = 8;
const HAS_COMMENT: u8 = 16;

pub(super) fn compress(bytes: &[u8]) -> Vec<u8> {
    [&HEADER[..], &miniz_oxide::deflate::compress_to_vec(bytes, LEVEL), &trailer(bytes)].concat()
}

fn trailer(bytes: &[u8]) -> [u8; 8] {
    ((bytes.len() as u64) << 32 | u64::from(crc32fast::hash(bytes))).to_le_bytes()
}

/// Inflates every member, and stops as soon as there are more than `limit` bytes.
pub(super) fn inflate(mut input: &[u8], limit: usize) -> Result<Vec<u8>, Damage> {
    let (mut out, mut len) = (Vec::new(), 0);
    let mut inflater = Box::<DecompressorOxide>::default();
    loop {
        input = skip_header(input).ok_or(DAMAGED)?;
        inflater.init();
        let (start, mut status) = (len, TINFLStatus::HasMoreOutput);
        while status == TINFLStatus::HasMoreOutput {
            if len == out.len() {
                out.resize(len.saturating_mul(2).max(1024).min(limit.saturating_add(1)), 0);
            }
            let (read, written);
            let flags = TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF;
            (status, read, written) =
                decompress(&mut inflater, input, &mut out[start..], len - start, flags);
            (input, len) = (input.get(read..).ok_or(DAMAGED)?, len + written);
            if len > limit {
                return Err(Damage::TooLarge);
            }
        }
        let rest = input.strip_prefix(&trailer(&out[start..len]));
        input = rest.filter(|_| status == TINFLStatus::Done).ok_or(DAMAGED)?;
        if input.is_empty() {
            out.truncate(len);
            return Ok(out);
        }
    }
}

fn skip_header(input: &[u8]) -> Option<&[u8]> {
    let ([0x1f, 0x8b, 8, flags @ ..32, ..], mut rest) = input.split_first_chunk::<10>()? else {
        return None;
    };
    if flags & HAS_EXTRA != 0 {
        let (len, extra) = rest.split_first_chunk()?;
        rest = extra.get(u16::from_le_bytes(*len).into()..)?;
    }
    for text in [HAS_NAME, HAS_COMMENT] {
        if flags & text != 0 {
            rest = &rest[memchr::memchr(0, rest)? + 1..];
        }
    }
    if flags & HAS_HEADER_CRC != 0 { rest.get(2..) } else { Some(rest) }
}
