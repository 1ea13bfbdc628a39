//! The IPE suites.

pub(super) mod client;
mod server;
mod wire;

use super::{Variants, unknown_suite};
use crate::step::{Arguments, Malformed};

pub(super) fn create(suite: &str, config: &Arguments<'_>) -> Result<Variants, Malformed> {
    match suite {
        "ipe-client" => client::create(config),
        "ipe-server" => server::create(config),
        _ => Err(unknown_suite(suite)),
    }
}
