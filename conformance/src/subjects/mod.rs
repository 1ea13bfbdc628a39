//! Drywire's machines, each behind the actions and observations of its suite.

mod http;
mod ipe;
mod loro;
mod rpc;
mod sse;
mod ssmp;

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

fn unknown_suite(suite: &str) -> Malformed {
    format!("there is no suite `{suite}`").into()
}
