//! The FILE of `loro sync`.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::iter;
use std::path::{Path, PathBuf};

use loro::{EncodedBlobMode, LoroDoc};

use super::replica;
use crate::exit::{Outcome, Stop};

/// More than any system follows.
const MAX_LINKS: usize = 64;

pub(super) struct SnapshotFile {
    /// With links resolved, so that the file is replaced and not a link to it.
    path: PathBuf,
    /// What it held when it was read, if it existed.
    original: Option<Vec<u8>>,
}

impl SnapshotFile {
    /// Imports the file into `doc`, if there is one.
    pub(super) fn load(path: &Path, doc: &LoroDoc) -> Outcome<Self> {
        let name = path.display();
        let unreadable = |error| Stop::failure(format_args!("cannot read {name}: {error}"));
        let file = Self { original: read(path).map_err(unreadable)?, path: resolve(path) };
        if let Some(bytes) = &file.original {
            import_snapshot(doc, bytes).map_err(|cause| {
                Stop::failure(format_args!("{name} is not a full Loro snapshot: {cause}"))
            })?;
        }
        // Better to learn that it cannot be written before the upload than after.
        file.create_beside().map_err(|error| file.unwritable(&error))?;
        Ok(file)
    }

    pub(super) fn exists(&self) -> bool {
        self.original.is_some()
    }

    pub(super) fn replace(&self, snapshot: &[u8]) -> Outcome {
        self.write(snapshot).map_err(|error| self.unwritable(&error))
    }

    fn write(&self, snapshot: &[u8]) -> io::Result<()> {
        let mut temporary = self.create_beside()?;
        if let Ok(metadata) = fs::metadata(&self.path) {
            temporary.as_file().set_permissions(metadata.permissions())?;
        }
        temporary.write_all(snapshot)?;
        temporary.as_file().sync_all()?;
        if read(&self.path)? != self.original {
            return Err(io::Error::other("another program has changed it meanwhile; sync again"));
        }
        temporary.persist(&self.path).map(drop).map_err(|error| error.error)
    }

    fn create_beside(&self) -> io::Result<tempfile::NamedTempFile> {
        let folder = self.path.parent().unwrap_or(Path::new("."));
        // The crate's own way of creating would ignore the umask.
        tempfile::Builder::new().prefix(".drywire-").make_in(folder, |path| File::create_new(path))
    }

    fn unwritable(&self, error: &io::Error) -> Stop {
        Stop::failure(format_args!("cannot write {}: {error}", self.path.display()))
    }
}

fn read(path: &Path) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Ok(metadata) if !metadata.is_file() => Err(io::Error::other("it is not a regular file")),
        _ => File::open(path)?.read_to_end(&mut bytes).map(|_| Some(bytes)),
    }
}

/// Unlike `fs::canonicalize`, it also follows a link to a file that does not exist yet.
fn resolve(path: &Path) -> PathBuf {
    let start = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    iter::successors(Some(start), follow).take(MAX_LINKS).last().unwrap_or_else(|| path.into())
}

fn import_snapshot(doc: &LoroDoc, bytes: &[u8]) -> Result<(), String> {
    if bytes.is_empty() {
        return Err("it is empty; name a file that does not exist to start afresh".into());
    }
    if crate::capture::is_utf16(bytes) {
        return Err("it is UTF-16, as PowerShell's `>` writes".into());
    }
    match replica::inspect(bytes)?.mode {
        EncodedBlobMode::Snapshot => replica::import(doc, bytes),
        _ => Err("it holds updates".into()),
    }
}
