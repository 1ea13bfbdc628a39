//! `sse get`, `sse serve`, `decode sse` and `decode smcp`.

pub(crate) mod decode;
mod get;
pub(crate) mod print;
mod serve;

use crate::exit::Outcome;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Follow an event stream, and print each event as a JSON line
    Get(get::Args),
    /// Publish each line of standard input as an event at /events
    Serve(serve::Args),
}

impl Command {
    pub(crate) fn run(self) -> Outcome {
        match self {
            Self::Get(args) => get::run(&args),
            Self::Serve(args) => serve::run(&args),
        }
    }
}
