//! Secrets, certificates and keys, from files.

use std::path::Path;

use drywire_core::ssmp::Payload;
use drywire_tokio::net::Identity;

use crate::args::read_small_file;
use crate::exit::{Outcome, Stop};

pub(super) struct Secret(Vec<u8>);

impl Secret {
    pub(super) fn read(path: &Path) -> Outcome<Self> {
        let bytes = read_small_file(path)?;
        let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes);
        let bytes = bytes.strip_suffix(b"\n").unwrap_or(bytes);
        let bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
        let unusable = |problem| Stop::usage(format_args!("{} is {problem}", path.display()));
        match bytes.len() {
            0 => Err(unusable("empty")),
            1..=Payload::MAX_BYTES => Ok(Self(bytes.into())),
            _ => Err(unusable("over 1024 bytes, the most that a LOGIN can carry")),
        }
    }

    pub(super) fn payload(&self) -> Outcome<Payload<'_>> {
        Ok(Payload::new(&self.0)?)
    }
}

pub(super) fn identity(
    certificate: Option<&Path>,
    key: Option<&Path>,
) -> Outcome<Option<Identity>> {
    let Some((certificate, key)) = certificate.zip(key) else { return Ok(None) };
    let identity = Identity::from_pem(&read_small_file(certificate)?, &read_small_file(key)?);
    let (certificate, key) = (certificate.display(), key.display());
    identity
        .map(Some)
        .map_err(|error| Stop::usage(format_args!("{certificate} and {key}: {error}")))
}
