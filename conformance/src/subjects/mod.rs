//! Drywire's machines, each behind the actions and observations of its suite.

mod http;
mod ipe;
mod line;
mod loro;
mod rpc;
mod sse;
mod ssmp;

use drywire_core::Machine;
#[cfg(test)]
pub(crate) use line::See;
pub(crate) use line::{Direct, Line, Route};
use serde_json::Value;

use crate::step::{Arguments, Malformed, Step};

pub(crate) trait Subject {
    /// Performs one step, and returns all that came of it, in order.
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed>;
}

/// The implementations that must each pass a case, such as one for each kind of storage.
pub(crate) type Variants = Vec<(&'static str, Box<dyn Subject>)>;

pub(crate) fn create(suite: &str, config: &Arguments<'_>) -> Result<Variants, Malformed> {
    match suite.split('-').next() {
        Some("sse" | "smcp") => sse::create(suite, config),
        Some("ssmp") => ssmp::create(suite, config),
        Some("loro") => loro::create(suite, config),
        Some("rpc") => rpc::create(suite, config),
        Some("ipe") => ipe::create(suite, config),
        _ => Err(unknown_suite(suite)),
    }
}

/// The stream machine that runs `suite`, with its bytes carried by `route`.
#[cfg(test)]
pub(crate) fn on_stream(
    route: &impl Route,
    suite: &str,
    config: &Arguments<'_>,
) -> Result<Box<dyn Subject>, Malformed> {
    use drywire_core::Heap;
    match suite {
        "sse-parser" | "smcp-handler" => sse::on_stream(route, config, suite == "smcp-handler"),
        "ssmp-client" => ssmp::client::subject::<Heap>(route, config),
        "ssmp-server" => ssmp::server::subject::<Heap>(route, config),
        "ipe-client" => ipe::client::subject(route, config),
        _ => Err(unknown_suite(suite)),
    }
}

/// A driver stops at `is_closed`, so a machine that still has work must not say so.
fn check_open(machine: &impl Machine) -> Result<(), Malformed> {
    if machine.is_closed() { Err("it says that it is closed, but works on".into()) } else { Ok(()) }
}

fn unknown_suite(suite: &str) -> Malformed {
    format!("there is no suite `{suite}`").into()
}
