//! `ipe serve` and `ipe call`.

mod call;
pub(crate) mod engine;
mod guards;
mod serve;
mod value;

use std::path::Path;

use crate::args;
use crate::exit::{Outcome, Stop};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Serve /eval and /control, with CEL policies that are kept in memory
    Serve(serve::Args),
    /// Make one call and print its result; after `subscribe`, keep printing pushes
    Call(call::Args),
}

impl Command {
    pub(crate) fn run(self) -> Outcome {
        match self {
            Self::Serve(args) => serve::run(&args),
            Self::Call(args) => call::run(&args),
        }
    }
}

/// The token in a file, if one is named. One that no header could carry would lock every client out.
fn token(path: Option<&Path>) -> Outcome<Option<String>> {
    let Some(path) = path else { return Ok(None) };
    let token = String::from_utf8(args::secret(path)?).ok();
    match token.filter(|it| !it.contains(char::is_control) && it.trim_ascii() == it) {
        Some(token) => Ok(Some(token)),
        None => Err(Stop::usage(format_args!(
            "{} must hold one line of UTF-8, with no space at either end",
            path.display()
        ))),
    }
}
