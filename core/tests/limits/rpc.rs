use drywire_core::prelude::*;
use drywire_core::rpc::*;
use drywire_core::{Input, Instant, RequestId};

use crate::checks::*;
use crate::rig::http::{endpoint, next_request, response};

pub(crate) fn client() -> Client {
    Client::new(endpoint(), ClientConfig::new(), 0)
}

/// A client whose one call has had the head of an answer.
pub(crate) fn answered(media_type: &str) -> (Client, RequestId) {
    let mut client = client();
    client.call(NOW, "m", ()).unwrap();
    let request = next_request(&mut client).unwrap();
    client.handle_response(NOW, request, response(200, "content-type", media_type));
    (client, request)
}

/// Counts the replies, and fails once a call does.
pub(crate) fn follow(
    client: &mut Client,
    now: Instant,
    mut input: Input<'_, RequestId>,
) -> Result<usize, String> {
    let mut replies = 0;
    while let Some(event) = client.next_event(now, &mut input) {
        if let ClientEvent::Reply { result, .. } = event {
            replies += verdict(result).map(|()| 1)?;
        }
    }
    Ok(replies)
}

/// Gives a call a reply of `size` bytes, between `before` and `after`.
pub(crate) fn reply_of(size: usize, media_type: &str, before: &str, after: &str) -> Verdict {
    let ((mut client, request), start) =
        (answered(media_type), r#"{"jsonrpc":"2.0","id":0,"result":""#);
    let mut replies = 0;
    for piece in
        padded(&format!("{before}{start}"), size - start.len() - 2, &format!("\"}}{after}"))
    {
        replies += follow(&mut client, NOW, Input::new(request, piece))?;
    }
    client.handle_end(NOW, request, Ok(()));
    assert_eq!(replies + follow(&mut client, NOW, Input::none())?, 1);
    Ok(())
}

fn decode(decoder: Decoder, text: &str) -> Verdict {
    decoder.decode(text.as_bytes()).into_iter().try_for_each(verdict)
}

#[test]
fn calls_in_flight() {
    trial("JSON-RPC: Calls in flight", 16 * MIB, |[limit]| {
        let (mut calls, mut client) = (Correlator::new(), client());
        check_count(limit, "max_calls", |_| verdict(calls.start(NOW, ())));
        check_count(limit, "max_calls", |_| verdict(client.call(NOW, "m", ())));
    });
}

#[test]
fn wait_for_a_reply() {
    trial("JSON-RPC: The wait", MIB, |[time]| {
        let mut calls = Correlator::new();
        calls.start(NOW, ()).unwrap();
        check_timer(0, time, "timeout", |now| {
            calls.next_failure(now).map_or(Ok(()), |it| Err(it.2.to_string()))
        });

        let (mut client, request) = answered("text/event-stream");
        check_timer(0, time, "timeout", |now| {
            verdict(follow(&mut client, now, Input::new(request, b":\n")))
        });
    });
}

#[test]
fn batch_members() {
    trial("JSON-RPC: Members", MIB, |[limit]| {
        let batch =
            |count| format!("[{}]", vec![r#"{"jsonrpc":"2.0","method":"m"}"#; count].join(","));
        check_size(limit, "max_batch_messages", |count| decode(Decoder::new(), &batch(count)));
        let tiny_members = format!("[{}0]", "0,".repeat(100_000));
        assert!(decode(Decoder::new(), &tiny_members).unwrap_err().contains("max_batch_messages"));
    });
}

#[test]
fn nesting() {
    trial("JSON-RPC: Nesting", 4 * MIB, |[limit]| {
        for decoder in [Decoder::new(), Decoder::new().max_depth(usize::MAX)] {
            let call = |depth| {
                format!(r#"{{"jsonrpc":"2.0","method":"m","params":{}}}"#, nested(depth - 1))
            };
            check_size(limit, "max_depth", |depth| decode(decoder, &call(depth)));
            assert!(decode(decoder, &"[".repeat(MIB)).unwrap_err().contains("max_depth"));
        }
    });
}

#[test]
fn reply_bytes() {
    trial("JSON-RPC: A JSON reply", 68 * MIB, |[limit]| {
        check_flow(limit, "max_reply_bytes", |size| reply_of(size, "application/json", "", ""));
        check_flow(limit, "max_reply_bytes", |size| {
            reply_of(size, "text/event-stream", "data: ", "\n\n")
        });
    });
}
