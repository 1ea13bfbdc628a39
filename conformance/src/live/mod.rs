//! Testing a running server over real sockets.

mod case;
mod link;
mod probe;
mod schedule;
mod secrets;
mod ssmp;
mod target;

use std::path::PathBuf;
use std::time::Duration;

use crate::command::Stop;
use crate::report::{self, About, Report};
use case::Case;
use target::{Address, Target};

#[derive(clap::Subcommand)]
pub(crate) enum Protocol {
    /// Test an SSMP server
    #[command(after_help = "Example:\n  drywire-conformance live ssmp 127.0.0.1:8787")]
    Ssmp {
        /// HOST:PORT, PORT on 127.0.0.1, or unix:PATH
        #[arg(value_name = "ADDR")]
        address: Address,
        /// Log in with the secret in this file, rather than with `open`
        #[arg(long, value_name = "F")]
        secret_file: Option<PathBuf>,
        #[command(flatten)]
        common: Common,
    },
}

#[derive(clap::Args)]
pub(crate) struct Common {
    /// Add the cases that wait for the server's timers
    #[arg(long)]
    slow: bool,
    /// Seconds to wait for each answer [default: 5]
    #[arg(long, value_name = "S", value_parser = seconds)]
    timeout: Option<Duration>,
    #[command(flatten)]
    report: report::Options,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=3600.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected seconds, from 0.001 to 3600")
}

/// Every live case of every protocol.
pub(crate) fn catalog() -> Vec<About> {
    [ssmp::cases()].iter().flatten().map(Case::about).collect()
}

pub(crate) fn run(protocol: Protocol) -> Result<bool, Stop> {
    match protocol {
        Protocol::Ssmp { address, secret_file, common } => {
            let mut target = Target::new("ssmp", address.to_string(), address);
            target.secret = target.read_secret("--secret-file", secret_file, ssmp::check_secret)?;
            test(target, &ssmp::cases(), common)
        }
    }
}

fn test(mut target: Target, cases: &[Case], common: Common) -> Result<bool, Stop> {
    if common.slow {
        target.command.push("--slow".into());
    }
    target.patience = common.timeout.unwrap_or(target.patience);
    target.note_flag("--timeout", common.timeout.map(|it| it.as_secs_f64()));
    let catalog = catalog();
    let ids = catalog.iter().map(|case| &case.id[..]).collect();
    let mut report = Report::new(common.report, &ids, &target.command, &[] as &[&str])?;
    schedule::run(&target, cases, common.slow, &mut report);
    report.finish()
}
