//! The meaning of a control message's JSON (SMCP sections 5 and 7).

use super::json::{self, Token};
use super::{ControlError, ControlErrorKind};

/// `Ok` means close, the only operation of version 1.
pub(super) fn read(data: &str) -> Result<(), ControlError> {
    let (mut version, mut op) = (None, None);
    let scanned = json::scan_members(data.as_bytes(), |key, value| {
        if json::string_equals(key, "v") {
            version = Some(value);
        } else if json::string_equals(key, "op") {
            op = Some(value);
        }
    });
    let offset_of = |value: Option<(usize, Token<'_>)>| value.map_or(0, |(offset, _)| offset);
    let (kind, offset) = match (scanned, version.map(|it| it.1), op.map(|it| it.1)) {
        (Err(offset), _, _) => (ControlErrorKind::Json, offset),
        (_, Some(Token::Number(v)), _) if !is_one(v) => {
            (ControlErrorKind::Version, offset_of(version))
        }
        (_, Some(Token::Number(_)), Some(Token::String(name))) => {
            match json::string_equals(name, "close") {
                true => return Ok(()),
                false => (ControlErrorKind::Op, offset_of(op)),
            }
        }
        (_, Some(Token::Number(_)), _) => (ControlErrorKind::Schema, offset_of(op)),
        _ => (ControlErrorKind::Schema, offset_of(version)),
    };
    Err(ControlError { kind, offset })
}

/// Whether a valid JSON number is exactly 1. Parsing it as a float would cost 20 KiB of flash.
fn is_one(number: &[u8]) -> bool {
    let mut parts = number.split(|byte| byte.eq_ignore_ascii_case(&b'e'));
    let (mantissa, exponent) = (parts.next().unwrap_or(&[]), parts.next().unwrap_or(&[]));
    let mut significant =
        mantissa.iter().enumerate().filter(|(_, byte)| !matches!(byte, b'0' | b'.'));
    let (Some((one, b'1')), None) = (significant.next(), significant.next()) else { return false };

    let point = mantissa.iter().position(|byte| *byte == b'.').unwrap_or(mantissa.len());
    let digits = exponent.iter().filter(|byte| byte.is_ascii_digit());
    let shift = digits.fold(0usize, |sum, digit| {
        sum.saturating_mul(10).saturating_add(usize::from(digit - b'0'))
    });
    let negative = exponent.first() == Some(&b'-');
    match one < point {
        true => shift == point - one - 1 && (negative || shift == 0),
        false => shift == one - point && !negative,
    }
}
