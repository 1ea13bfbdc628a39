//! An SSMP client session with 256 bytes each way.

#![no_std]
#![no_main]

mod support;

use core::hint::black_box;

use drywire_embedded::prelude::*;
use drywire_embedded::ssmp::{
    ClientConfig, ClientEvent, ClientSession, Id, Login, Payload, Request,
};
use drywire_embedded::{End, Fixed, Instant};

type Session = ClientSession<Fixed<256>>;

support::program!(
    Session = {
        let (login, config) = (Login::open(Id::new(black_box("a")).unwrap()), ClientConfig::new());
        Session::with_storage(Fixed::new(), Fixed::new(), Instant::ZERO, login, config).unwrap()
    }
);

#[inline(never)]
fn exercise(client: &mut Session) -> bool {
    let (now, payload) = black_box((Instant::ZERO, "hi"));
    let Ok(payload) = Payload::new(payload) else { return false };
    let mut has_worked = client.send(black_box(Request::Bcast { payload })).is_ok();
    client.close(now);
    for mut input in black_box([&b"200\n000 b UCAST a h"[..], b"i\n200\n200\n"]) {
        while let Some(event) = client.next_event(now, &mut input) {
            has_worked &= !matches!(black_box(event), ClientEvent::Closed(Err(_)));
        }
        client.consume_output(black_box(client.output()).len());
        black_box((client.deadline(), client.status()));
    }
    client.handle_end(now, black_box(End::Input));
    has_worked && client.is_closed()
}
