//! An SSMP server session with 256 bytes each way.

#![no_std]
#![no_main]

mod support;

use core::hint::black_box;

use drywire_embedded::prelude::*;
use drywire_embedded::ssmp::{Code, ServerConfig, ServerEvent, ServerSession};
use drywire_embedded::{End, Fixed, Instant};

type Session = ServerSession<Fixed<256>>;

support::program!(
    Session = {
        let config = ServerConfig::new().schemes("secret");
        Session::with_storage(Fixed::new(), Fixed::new(), Instant::ZERO, config)
    }
);

#[inline(never)]
fn exercise(server: &mut Session) -> bool {
    let (now, mut written) = (black_box(Instant::ZERO), 0);
    for mut input in black_box([&b"LOGIN a secret s\nBCAST h"[..], b"i\n"]) {
        while let Some(event) = server.next_event(now, &mut input) {
            match black_box(event) {
                ServerEvent::Login(login, host) => host.decide_login(now, login.has_secret(b"s")),
                ServerEvent::Request(_, host) => _ = host.respond(now, black_box(Code::OK)),
                _ => {}
            }
        }
        written += black_box(server.output()).len();
        server.consume_output(server.output().len());
        black_box((server.deadline(), server.status()));
    }
    server.close(now);
    server.handle_end(now, black_box(End::Input));
    written == "200\n200\n".len()
}
