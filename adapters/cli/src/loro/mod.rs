//! `loro serve`, `loro sync` and `decode loro`.

pub(crate) mod decode;
mod headway;
mod merge;
mod progress;
mod replica;
pub(crate) mod serve;
#[cfg(test)]
mod simulation;
mod snapshot;
mod snapshot_file;
mod store;
mod sync;

use crate::exit::Outcome;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Serve rooms at GET /events and POST /push. State is kept in memory, and lost at exit
    Serve(serve::Args),
    /// Merge a Loro snapshot file with a room, both ways
    Sync(sync::Args),
}

impl Command {
    pub(crate) fn run(self) -> Outcome {
        match self {
            Self::Serve(args) => serve::run(&args),
            Self::Sync(args) => sync::run(&args),
        }
    }
}
