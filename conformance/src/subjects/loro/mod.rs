//! The Loro suites.

mod client;
mod frame;
mod reassembler;
mod server;
mod wire;

use drywire_core::loro::ReassemblerConfig;

use super::{Variants, unknown_suite};
use crate::step::{Arguments, Malformed, set};

pub(super) fn create(suite: &str, config: &Arguments<'_>) -> Result<Variants, Malformed> {
    match suite {
        "loro-frame" | "loro-event" | "loro-elo" | "loro-fragmenter" => Ok(wire::create(suite)),
        "loro-reassembler" => reassembler::create(config),
        "loro-client" => client::create(config),
        "loro-server" => server::create(config),
        _ => Err(unknown_suite(suite)),
    }
}

fn reassembler_config(config: &Arguments<'_>) -> Result<ReassemblerConfig, Malformed> {
    type Config = ReassemblerConfig;
    let limits = set(Config::new(), config.optional("max_update_bytes")?, Config::max_update_bytes);
    let limits = set(limits, config.optional("max_fragments")?, Config::max_fragments);
    let limits = set(limits, config.optional("max_batches")?, Config::max_batches);
    let limits = set(limits, config.optional("max_pending_bytes")?, Config::max_pending_bytes);
    Ok(set(limits, config.optional_millis("batch_timeout_ms")?, Config::batch_timeout))
}
