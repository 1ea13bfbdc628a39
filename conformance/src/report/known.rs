//! A known-failures file: one id on each line. `#` starts a comment.

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::command::Stop;

/// Far more than every id with a long comment, yet an endless file is refused.
const MAX_BYTES: u64 = 16 << 20;

pub(super) fn read(path: &Path, ids: &HashSet<&str>) -> Result<HashSet<String>, Stop> {
    let refuse = |cause: String| Stop::Usage(format!("{}: {cause}", path.display()));
    let bytes = read_small_file(path).map_err(refuse)?;
    let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n");
    let lines = text.split(['\n', '\r']).zip(1..);
    let listed = lines.map(|(line, number)| (line.split('#').next().unwrap_or("").trim(), number));
    let check = |(id, number): (&str, u32)| match ids.contains(id) {
        true => Ok(id.to_owned()),
        false => Err(refuse(format!("line {number}: there is no case `{id:.200}`"))),
    };
    listed.filter(|(id, _)| !id.is_empty()).map(check).collect()
}

/// A file that a person has written, without its BOM.
pub(crate) fn read_small_file(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes));
    if read.map_err(|error| error.to_string())? as u64 == MAX_BYTES {
        return Err("it is over 16 MiB".into());
    }
    match &bytes[..] {
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Err("it is UTF-16; save it as UTF-8".into()),
        [0xef, 0xbb, 0xbf, rest @ ..] => Ok(rest.into()),
        _ => Ok(bytes),
    }
}
