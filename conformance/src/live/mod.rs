//! Testing a running server over real sockets.

mod case;
mod http;
mod ipe;
mod link;
mod loro;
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
    /// Test an IPE server
    #[command(after_help = "With a control token, a run leaves small policies under `drywirelive`.

Example:
  drywire-conformance live ipe unix:ipe.sock --control-token-file admin.token")]
    Ipe {
        /// HOST:PORT, PORT on 127.0.0.1, or unix:PATH
        #[arg(value_name = "ADDR")]
        address: Address,
        /// The bearer token of /eval
        #[arg(long, value_name = "F")]
        token_file: Option<PathBuf>,
        /// The bearer token of /control, which the cases that store a policy need
        #[arg(long, value_name = "F")]
        control_token_file: Option<PathBuf>,
        /// A policy that allows everything, in the server's language [default: true]
        #[arg(long, value_name = "TEXT")]
        allow_source: Option<String>,
        /// A policy that denies everything [default: false]
        #[arg(long, value_name = "TEXT")]
        deny_source: Option<String>,
        #[command(flatten)]
        common: Common,
    },
    /// Test a Loro sync server
    #[command(after_help = "A run leaves about 0.6 MB in rooms of its own.

Example:
  drywire-conformance live loro http://127.0.0.1:8080")]
    Loro {
        #[command(flatten)]
        routes: loro::Routes,
        /// The join payload, which should give write permission
        #[arg(long, value_name = "F")]
        token_file: Option<PathBuf>,
        /// A join payload that gives read permission
        #[arg(long, value_name = "F")]
        read_token_file: Option<PathBuf>,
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
    [ssmp::cases(), ipe::cases(), loro::cases()].iter().flatten().map(Case::about).collect()
}

pub(crate) fn run(protocol: Protocol) -> Result<bool, Stop> {
    match protocol {
        Protocol::Ssmp { address, secret_file, common } => {
            let mut target = Target::new("ssmp", address.to_string(), address);
            target.secret = target.read_secret("--secret-file", secret_file, ssmp::check_secret)?;
            test(target, &ssmp::cases(), common)
        }
        Protocol::Ipe {
            address,
            token_file,
            control_token_file,
            allow_source,
            deny_source,
            common,
        } => {
            let mut target = Target::new("ipe", address.to_string(), address);
            target.secret = target.read_secret("--token-file", token_file, ipe::check_token)?;
            target.control_token =
                target.read_secret("--control-token-file", control_token_file, ipe::check_token)?;
            target.note_flag("--allow-source", allow_source.as_ref());
            target.note_flag("--deny-source", deny_source.as_ref());
            target.allow_source = allow_source.unwrap_or("true".into());
            target.deny_source = deny_source.unwrap_or("false".into());
            test(target, &ipe::cases(), common)
        }
        Protocol::Loro { routes, token_file, read_token_file, common } => {
            let mut target = routes.into_target();
            target.secret = target.read_secret("--token-file", token_file, loro::check_token)?;
            target.read_token =
                target.read_secret("--read-token-file", read_token_file, loro::check_token)?;
            test(target, &loro::cases(), common)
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
