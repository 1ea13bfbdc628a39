//! The vector files that are built in.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use include_dir::{Dir, include_dir};

use crate::command::Stop;
use crate::vector::File;

static VECTORS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/vectors");
const SCHEMA_NAME: &str = "vectors.schema.json";

pub(crate) fn load() -> Result<Vec<File>, Stop> {
    let is_vectors =
        |path: &Path| path.extension().is_some_and(|it| it == "json") && path != SCHEMA_NAME;
    let parse = |file: &include_dir::File<'_>| {
        let parsed = File::parse(&String::from_utf8_lossy(file.contents()));
        parsed.map_err(|error| Stop::Failure(format!("{}: {error}", file.path().display())))
    };
    VECTORS.files().filter(|file| is_vectors(file.path())).map(parse).collect()
}

pub(crate) fn suites(files: &[File]) -> Vec<&str> {
    files.iter().map(|file| &file.suite[..]).collect::<BTreeSet<_>>().into_iter().collect()
}

/// Whether `name` is this suite's, or its protocol's.
pub(crate) fn is_named(suite: &str, name: &str) -> bool {
    suite == name || suite.split('-').next() == Some(name)
}

/// The files of the named suites, or all if none is named.
pub(crate) fn select<'f>(files: &'f [File], names: &[String]) -> Result<Vec<&'f File>, Stop> {
    if let Some(name) =
        names.iter().find(|name| !files.iter().any(|file| is_named(&file.suite, name)))
    {
        return Err(Stop::Usage(format!(
            "there is no suite `{name}`; there are {}",
            suites(files).join(", ")
        )));
    }
    let is_wanted =
        |file: &&File| names.is_empty() || names.iter().any(|name| is_named(&file.suite, name));
    Ok(files.iter().filter(is_wanted).collect())
}

pub(crate) fn export(dir: &Path) -> Result<(), Stop> {
    let written = fs::create_dir_all(dir).and_then(|()| VECTORS.extract(dir));
    written.map_err(|error| Stop::Failure(format!("cannot write into {}: {error}", dir.display())))
}
