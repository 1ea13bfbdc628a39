//! The cases for an SSMP server.

mod grammar;
mod login;
mod message;
mod net;
mod presence;
mod routing;
mod timers;

use super::case::{Case, Suite};
use net::Net;

pub(super) fn cases() -> Vec<Case> {
    let mut suite = Suite::new("live-ssmp", "docs/ssmp.md, Rulings", "SSMP 1.1: Login", |probe| {
        Net::of(probe, "a").map(drop)
    });
    for add in [login::add, grammar::add, routing::add, presence::add, timers::add] {
        add(&mut suite);
    }
    suite.into_cases()
}

pub(super) fn check_secret(secret: &[u8]) -> Result<(), &'static str> {
    if secret.len() <= message::MAX_PAYLOAD { Ok(()) } else { Err("it is over 1,024 bytes") }
}
