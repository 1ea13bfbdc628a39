//! The same SSMP client under the driver, with 64 bytes to read into.

#![no_std]
#![no_main]

mod support;

use core::hint::black_box;

use drywire_embedded::ssmp::{Client, ClientConfig, ClientEvent, Id, Login, Payload, Request};
use drywire_embedded::{Clock, Connection, Fixed, Instant};

support::program!([u8; 64] = [0; 64]);

struct Stopped;

impl Clock for Stopped {
    fn now(&self) -> Instant {
        black_box(Instant::ZERO)
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        if deadline > self.now() {
            core::future::pending().await
        }
    }
}

#[inline(never)]
fn exercise(buffer: &mut [u8]) -> bool {
    let (server, mut sent) = (black_box(&b"200\n000 b UCAST a hi\n200\n200\n"[..]), [0; 28]);
    let (Ok(id), Ok(payload)) = (Id::new(black_box("a")), Payload::new(black_box("hi"))) else {
        return false;
    };
    let connection = Connection::new(server, black_box(&mut sent[..]), buffer);
    let (input, output, config) = (Fixed::<256>::new(), Fixed::new(), ClientConfig::new());
    let Ok(client) = &mut Client::over(connection, Stopped, input, output, Login::open(id), config)
    else {
        return false;
    };
    let mut has_worked = client.send(black_box(Request::Bcast { payload })).is_ok();
    client.close();
    embassy_futures::block_on(async {
        while let Some(event) = client.next_event().await {
            has_worked &= !matches!(black_box(event), ClientEvent::Closed(Err(_)));
        }
    });
    has_worked && sent == *b"LOGIN a open\nBCAST hi\nCLOSE\n"
}
