//! `ssmp serve`, `ssmp connect` and `decode ssmp`.

mod connect;
mod credentials;
pub(crate) mod decode;
mod print;
mod serve;
mod typed;

use crate::exit::Outcome;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Run a broker
    Serve(serve::Args),
    /// Log in to a broker, send the requests on standard input, and print what comes back
    Connect(connect::Args),
}

impl Command {
    pub(crate) fn run(self) -> Outcome {
        match self {
            Self::Serve(args) => serve::run(&args),
            Self::Connect(args) => connect::run(&args),
        }
    }
}
