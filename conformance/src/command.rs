//! The command line.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use crate::report::{self, Report, printable};
use crate::{catalog, live, testee};

/// Tests an implementation of SSE, SMCP, SSMP, JSON-RPC, IPE or Loro sync, in any language.
#[derive(Parser)]
#[command(name = "drywire-conformance", version)]
enum Command {
    /// Run the vectors against a testee: a program that answers JSON Lines
    #[command(after_help = "Examples:
  drywire-conformance run -- drywire-conformance testee
  drywire-conformance run --suite sse --html report.html -- python3 my_testee.py")]
    Run {
        /// Only this suite, or this protocol's suites; repeatable
        #[arg(long = "suite", value_name = "NAME")]
        suites: Vec<String>,
        #[command(flatten)]
        report: report::Options,
        /// The testee and its arguments
        #[arg(last = true, required = true)]
        command: Vec<OsString>,
    },
    /// Test a running server over real sockets
    #[command(subcommand)]
    Live(live::Protocol),
    /// Be drywire's own testee, for every suite
    Testee,
    /// Write the vector files, their schema and their manual into a folder
    Export {
        /// The folder, which is created if need be
        dir: PathBuf,
    },
}

/// Why a command cannot go on.
#[derive(Debug)]
pub(crate) enum Stop {
    Failure(String),
    Usage(String),
}

#[doc(hidden)]
pub fn main() -> ExitCode {
    let (message, code) = match run(Command::parse()) {
        Ok(true) => return ExitCode::SUCCESS,
        Ok(false) => return ExitCode::FAILURE,
        Err(Stop::Failure(message)) => (message, 1),
        Err(Stop::Usage(message)) => (message, 2),
    };
    // With standard error gone there is nobody left to tell.
    _ = writeln!(io::stderr(), "drywire-conformance: error: {}", printable(&message));
    ExitCode::from(code)
}

fn run(command: Command) -> Result<bool, Stop> {
    match command {
        Command::Run { suites, report, command } => {
            let files = catalog::load()?;
            let ids = files.iter().flat_map(|file| &file.cases).map(|case| &case.id[..]);
            let words: Vec<_> = command.iter().map(|word| word.to_string_lossy()).collect();
            let mut report = Report::new(report, &ids.collect(), &["run"], &words)?;
            testee::run(&catalog::select(&files, &suites)?, &command, &mut report)?;
            report.finish()
        }
        Command::Live(protocol) => live::run(protocol),
        Command::Testee => testee::serve().map(|()| true),
        Command::Export { dir } => catalog::export(&dir).map(|()| true),
    }
}
