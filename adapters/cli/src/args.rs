//! The kinds of argument that several commands take.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

use drywire_core::http::Request;
use drywire_tokio::Roots;

use crate::exit::{Outcome, Stop};

/// No certificate or secret is this large, but a device named by mistake may be endless.
const MAX_FILE_BYTES: u64 = 16 << 20;

/// Parses a positive number of seconds, fractions allowed.
pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|it| !it.is_zero()).ok_or("expected a positive number of seconds, such as 0.5")
}

/// Adds headers in the form `Name: value`. An error does not quote one, as it may hold a token.
pub(crate) fn add_headers(request: Request, headers: &[String]) -> Outcome<Request> {
    headers.iter().try_fold(request, |request, header| {
        let (name, value) = header.split_once(':').ok_or(Stop::usage("-H takes 'Name: value'"))?;
        crate::trace::add_header_secret(name, value);
        request.with_header(name, value).map_err(Stop::usage)
    })
}

pub(crate) fn read_small_file(path: &Path) -> Outcome<Vec<u8>> {
    let (mut bytes, name) = (Vec::new(), path.display());
    match File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)) {
        Ok(len) if len as u64 > MAX_FILE_BYTES => {
            Err(Stop::usage(format_args!("{name} is over 16 MiB")))
        }
        Ok(_) if crate::capture::is_utf16(&bytes) => {
            Err(Stop::usage(format_args!("{name} is UTF-16; save it as UTF-8")))
        }
        Ok(_) => Ok(bytes),
        Err(error) => Err(Stop::usage(format_args!("cannot read {name}: {error}"))),
    }
}

/// The secret in a file, without the BOM and the line end that an editor may have added.
pub(crate) fn secret(path: &Path) -> Outcome<Vec<u8>> {
    let bytes = read_small_file(path)?;
    let secret = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes);
    match secret.iter().rposition(|byte| !b"\r\n".contains(byte)) {
        Some(last) => {
            crate::trace::add_secret(&secret[..=last]);
            Ok(secret[..=last].to_vec())
        }
        None => Err(Stop::usage(format_args!("{} is empty", path.display()))),
    }
}

/// The authorities of `--cacert`, or else the system's.
pub(crate) fn roots(cacert: Option<&Path>) -> Outcome<Roots> {
    let Some(path) = cacert else { return Ok(Roots::system()) };
    Roots::from_pem(&read_small_file(path)?)
        .map_err(|error| Stop::usage(format_args!("{}: {error}", path.display())))
}
