//! Secrets, certificates and keys, from files.

use std::path::Path;

use drywire_core::ssmp::Payload;
use drywire_tokio::net::Identity;

use crate::args::{read_small_file, secret};
use crate::exit::{Outcome, Stop};

pub(super) struct Secret(Vec<u8>);

impl Secret {
    pub(super) fn read(path: &Path) -> Outcome<Self> {
        let bytes = secret(path)?;
        if bytes.len() > Payload::MAX_BYTES {
            let name = path.display();
            return Err(Stop::usage(format_args!(
                "{name} is over 1024 bytes, which no LOGIN can carry"
            )));
        }
        Ok(Self(bytes))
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
