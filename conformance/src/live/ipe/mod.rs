//! The cases for an IPE server.

mod calls;
mod framing;
mod handshake;
mod peer;
mod policies;
mod subscriptions;

use super::case::{Case, Suite};
use peer::Peer;

pub(super) fn cases() -> Vec<Case> {
    let (rulings, clause) = ("docs/ipe.md", "RFC-002 Connection Handshake");
    let mut suite = Suite::new("live-ipe", rulings, clause, |probe| Peer::eval(probe).map(drop));
    for add in [handshake::add, calls::add, framing::add, policies::add, subscriptions::add] {
        add(&mut suite);
    }
    suite.into_cases()
}

pub(super) fn check_token(token: &[u8]) -> Result<(), &'static str> {
    match token.iter().any(u8::is_ascii_control) {
        true => Err("a token is one line, with no control character"),
        false => Ok(()),
    }
}
