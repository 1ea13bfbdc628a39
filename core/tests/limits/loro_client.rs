use std::iter;

use drywire_core::loro::*;
use drywire_core::prelude::*;
use drywire_core::{Bytes, Input, RequestId};

use crate::checks::*;
use crate::rig::http::next_request;
use crate::rig::loro::{follow, joined_client, respond, room};

/// A client with one update under way, its stream, and that push.
fn pushing() -> (Client, RequestId, RequestId) {
    let (mut client, stream) = joined_client(ClientConfig::new(), 1);
    client.send(NOW, room(0), "edit").unwrap();
    let push = next_request(&mut client).unwrap();
    (client, stream, push)
}

#[test]
fn pushes_and_queue_bytes() {
    trial("Loro: A client's pushes", 4 * MIB, |[pushes, bytes]| {
        for count in [pushes - 1, pushes, pushes + 1, 1000] {
            let (mut client, _) = joined_client(ClientConfig::new(), 1);
            (0..count).for_each(|_| _ = client.send(NOW, room(0), "edit").unwrap());
            assert_eq!(iter::from_fn(|| next_request(&mut client)).count(), count.min(pushes));
        }
        const BOOKKEEPING: usize = 256;
        let edits = Bytes::from(vec![0; 2 * MIB]);
        check_flow(bytes, "max_queue_bytes", |total| {
            let (mut client, _) = joined_client(ClientConfig::new(), 1);
            let mut updates = shares(total, MIB).map(|size| edits.slice(..size - BOOKKEEPING));
            updates.try_for_each(|update| verdict(client.send(NOW, room(0), update)))
        });
    });
}

#[test]
fn push_and_ack_times() {
    trial("Loro: A push, and then", MIB, |[time]| {
        let (mut client, stream, _) = pushing();
        check_timer(0, time, "ack_timeout", |now| {
            follow(&mut client, now, Input::new(stream, b":\n"))
        });

        let (mut client, stream, push) = pushing();
        respond(&mut client, seconds(time - 1), push, b"");
        check_timer(time - 1, time, "ack_timeout", |now| {
            follow(&mut client, now, Input::new(stream, b":\n"))
        });
    });
}

#[test]
fn silence() {
    trial("Loro: Silence", MIB, |[time]| {
        let (mut client, stream) = joined_client(ClientConfig::new(), 1);
        (0..=1000)
            .for_each(|at| follow(&mut client, seconds(at), Input::new(stream, b":\n")).unwrap());
        check_timer(1000, time, "idle_timeout", |now| follow(&mut client, now, Input::none()));
    });
}

#[test]
fn closing() {
    trial("Loro: A close", MIB, |[time]| {
        let (mut client, stream, _) = pushing();
        client.close(NOW);
        check_timer(0, time, "the session ended", |now| {
            follow(&mut client, now, Input::new(stream, b":\n"))
        });
    });
}
