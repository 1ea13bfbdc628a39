//! The cases for a Loro sync server.

mod encrypted;
mod fragments;
mod joins;
mod relay;
mod routes;
mod session;
mod stream;
mod update;

use super::case::{Case, Suite};
pub(crate) use routes::Routes;
use session::{Session, room};

pub(super) fn cases() -> Vec<Case> {
    let (rulings, clause) = ("docs/loro.md, Rulings", "HTTP profile, Join handshake");
    let mut suite = Suite::new("live-loro", rulings, clause, |probe| {
        Session::open(probe, "a")?.join(room(probe, "r")).map(drop)
    });
    for add in [joins::add, relay::add, fragments::add, encrypted::add] {
        add(&mut suite);
    }
    suite.into_cases()
}

pub(super) fn check_token(token: &[u8]) -> Result<(), &'static str> {
    if token.len() <= 64 << 10 { Ok(()) } else { Err("it is over 64 KiB") }
}
