//! The `drywire` command: a debugging tool and reference peer for server-push protocols.
//!
//! ```sh
//! drywire demo
//! drywire sse serve --listen 8080                 # publishes the lines that you type
//! drywire sse get http://127.0.0.1:8080/events
//! ```
//!
//! `--help` lists every command, and `docs/cli.md` in the repository describes their output. This
//! crate holds arguments and printing. Protocol logic stays in `drywire-core`.

mod args;
mod capture;
mod demo;
mod exit;
mod ipe;
mod loro;
mod output;
mod rpc;
mod runtime;
mod server;
mod sse;
mod ssmp;
mod trace;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::exit::Outcome;
use crate::output::Output;
use crate::trace::Framing;

/// A debugging tool and reference peer for server-push protocols.
///
/// Results are JSON Lines on standard output, and diagnostics go to standard error.
/// The exit code is 0 on success, 1 on a protocol or network failure, and 2 on wrong usage.
#[derive(Parser)]
#[command(name = "drywire", version)]
#[command(after_help = "Examples:
  drywire demo
  drywire sse get https://example.com/events
  curl -siN https://example.com/events | drywire decode sse
  drywire ssmp serve --listen 8787 --open -v")]
struct Arguments {
    /// Trace the wire on standard error, with secrets hidden
    #[arg(short, long, global = true)]
    verbose: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run each protocol's server and client on loopback, and show the bytes beside the events
    Demo,
    /// Explain a capture
    #[command(subcommand)]
    Decode(Decode),
    /// Follow or serve a Server-Sent Events stream
    #[command(subcommand)]
    Sse(sse::Command),
    /// Run an SSMP broker, or talk to one
    #[command(subcommand)]
    Ssmp(ssmp::Command),
    /// Call a JSON-RPC or Model Context Protocol server over HTTP
    #[command(subcommand)]
    Rpc(rpc::Command),
    /// Serve or call IPE's policy protocol
    #[command(subcommand)]
    Ipe(ipe::Command),
    /// Serve or sync Loro documents over HTTP push and SSE
    #[command(subcommand)]
    Loro(loro::Command),
    /// Print a shell's completion script
    #[command(after_help = "Examples:
  source <(drywire completions bash)
  drywire completions fish > ~/.config/fish/completions/drywire.fish")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Subcommand)]
enum Decode {
    /// An event stream, as a browser would read it
    Sse(sse::decode::Args),
    /// An event stream with SMCP control messages
    Smcp(sse::decode::Args),
    /// SSMP requests, responses and events
    Ssmp(ssmp::decode::Args),
    /// JSON-RPC messages in an event stream, with each reply paired with its call
    Rpc(rpc::decode::Args),
    /// Frames of the Loro syncing protocol
    Loro(loro::decode::Args),
}

fn main() -> ExitCode {
    let Arguments { verbose, command } = Arguments::parse();
    if verbose {
        match command {
            Command::Sse(_) | Command::Rpc(_) | Command::Loro(_) => trace::start(Framing::Http),
            Command::Ipe(_) => trace::start(Framing::Ipe),
            Command::Ssmp(_) => trace::start(Framing::Ssmp),
            // The demo shows its bytes anyway, and the others have no wire.
            Command::Demo | Command::Decode(_) | Command::Completions { .. } => {}
        }
    }
    exit::report(run(command))
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Demo => demo::run(),
        Command::Decode(Decode::Sse(args)) => sse::decode::run(&args, false),
        Command::Decode(Decode::Smcp(args)) => sse::decode::run(&args, true),
        Command::Decode(Decode::Ssmp(args)) => ssmp::decode::run(&args),
        Command::Decode(Decode::Rpc(args)) => rpc::decode::run(&args),
        Command::Decode(Decode::Loro(args)) => loro::decode::run(&args),
        Command::Sse(command) => command.run(),
        Command::Ssmp(command) => command.run(),
        Command::Rpc(command) => command.run(),
        Command::Ipe(command) => command.run(),
        Command::Loro(command) => command.run(),
        Command::Completions { shell } => {
            // Into memory first, since the generator panics at a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "drywire", &mut script);
            Output::new().raw(&script)
        }
    }
}
