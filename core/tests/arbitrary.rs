//! The `arbitrary` feature gives only valid messages, of every kind, from any input.

#![cfg(feature = "arbitrary")]

#[cfg(any(feature = "sse", feature = "ssmp"))]
mod samples {
    use std::collections::HashSet;
    use std::hash::Hash;

    use arbitrary::Unstructured;

    /// Calls `check` on 2,000 inputs, and counts the kinds that it names.
    pub(crate) fn kinds<K: Eq + Hash>(mut check: impl FnMut(Unstructured<'_>) -> K) -> usize {
        // Noise seldom spells text, a field at its limit or a reserved word.
        let words =
            ["\r", "\n", "\0", "你", "\"\\", "data", "PING", "\x0f__MAGIC_EVENT__", "\x02\x01a\0"];
        let mut random = fastrand::Rng::with_seed(1);
        let kinds = (0..2000).map(|round| {
            let mut bytes = Vec::new();
            for _ in 0..round % 100 {
                match random.u8(..40) {
                    0 => bytes.extend([224].into_iter().chain([b'A'; 1100])),
                    1..8 => bytes.extend(random.choice(words).unwrap().bytes()),
                    _ => bytes.push(random.u8(..)),
                }
            }
            check(Unstructured::new(&bytes))
        });
        kinds.collect::<HashSet<_>>().len()
    }
}

#[cfg(feature = "sse")]
#[test]
fn an_sse_message_is_one_event_and_an_event_is_what_a_parser_gives() {
    use drywire_core::sse::{Event, Message, Parser};

    let kinds = samples::kinds(|mut input| {
        let (message, event): (Message<'_>, Event<'_>) = input.arbitrary().unwrap();
        let again = Message::new(event.data()).name(event.name()).id(event.last_event_id());
        let (mut wire, mut parser) = (Vec::new(), Parser::new());
        message.encode(&mut wire).unwrap();
        again.encode(&mut wire).unwrap();

        let mut rest = &wire[..];
        let first = parser.next_event(&mut rest).unwrap().unwrap().into_owned();
        let second = parser.next_event(&mut rest).unwrap().unwrap();
        assert_eq!((format!("{second:?}"), rest.len()), (format!("{event:?}"), 0));
        (first.id().is_some(), first.name() == "message", parser.retry().is_some())
    });
    assert_eq!(kinds, 8);
}

#[cfg(feature = "smcp")]
#[test]
fn no_application_event_takes_the_name_of_a_control_message() {
    use drywire_core::smcp::{EVENT_NAME, HandlerEvent, Sender};
    use drywire_core::sse::{Message, OwnedEvent};

    let spelled = [b"\0\x0f", EVENT_NAME.as_bytes()].concat();
    let message: Message<'_> = arbitrary::Unstructured::new(&spelled).arbitrary().unwrap();
    assert!(format!("{message:?}").contains("MAGIC_EVENT__"));
    assert_eq!(Sender::new().send(message, &mut Vec::new()), Ok(()));

    let kinds = samples::kinds(|mut input| match input.arbitrary().unwrap() {
        HandlerEvent::<OwnedEvent>::Message(event) => format!("{}", event.name() == EVENT_NAME),
        other => format!("{other:?}"),
    });
    assert_eq!(kinds, 3);
}

#[cfg(feature = "ssmp")]
#[test]
fn an_ssmp_message_decodes_as_itself() {
    use std::mem::discriminant;

    use drywire_core::ssmp::{Decoder, Message};

    let kinds = samples::kinds(|mut input| {
        let message: Message<'_> = input.arbitrary().unwrap();
        let wire = message.into_owned();
        assert_eq!(Decoder::new().next_message(&mut wire.as_bytes()), Ok(Some(message)));
        match message {
            Message::Request(request) => format!("request {:?}", discriminant(&request)),
            Message::Event(event) => format!("event {:?}", discriminant(&event)),
            _ => "response".into(),
        }
    });
    assert_eq!(kinds, 10 + 8 + 1);
}

#[cfg(feature = "rpc")]
#[test]
fn a_json_rpc_message_is_json_and_decodes_as_itself() {
    use drywire_core::rpc::{Decoder, Message, Payload};

    let kinds = samples::kinds(|mut input| {
        let message: Message<'_> = input.arbitrary().unwrap();
        let text = message.to_string();
        assert_eq!(Decoder::new().decode_str(&text), Payload::Single(Ok(message)));
        let json: serde_json::Value = serde_json::from_str(&text).unwrap();
        ["id", "params", "result", "error"].map(|member| json.get(member).is_some())
    });
    assert_eq!(kinds, 6);
}

#[cfg(feature = "ipe")]
#[test]
fn an_ipe_service_finds_no_fault_with_the_shape_of_a_call() {
    use drywire_core::ipe::*;
    use drywire_core::prelude::*;
    use drywire_core::{Input, Instant};

    let now = Instant::ZERO;
    let kinds = samples::kinds(|mut input| {
        let call: Call<_> = input.arbitrary().unwrap();
        let mut service = Service::new(ServiceConfig::new().control_token("t"));
        let connection = service.accept(now, Peer::local()).unwrap();
        let config = ClientConfig::new().plane(Plane::Control).token("t");
        let mut client =
            ClientSession::new(now, config.encoding(input.arbitrary().unwrap())).unwrap();
        client.call(now, &call).unwrap();

        let mut is_served = false;
        for _ in 0..3 {
            let request = client.output().to_vec();
            client.consume_output(request.len());
            let mut request = Input::new(connection, &request);
            while let Some(event) = service.next_event(now, &mut request) {
                is_served |=
                    matches!(event, ServiceEvent::UpdatePolicy(..) | ServiceEvent::UpdateData(..));
            }
            let response = service.take_output(connection).unwrap_or_default();
            let mut response = &response[..];
            while let Some(event) = client.next_event(now, &mut response) {
                is_served |= match event {
                    ClientEvent::Reply { result: Err(Error::Remote(error)), .. } => {
                        error.code() == code::POLICY_NOT_FOUND
                            || error.message().ends_with("is no subscription of this connection")
                    }
                    event => matches!(event, ClientEvent::Reply { result: Ok(_), .. }),
                };
            }
        }
        assert!(is_served, "{call:?}");
        format!("{call:?}")
    });
    assert_eq!(kinds, 8);
}

#[cfg(feature = "ipe")]
#[test]
fn an_ipe_client_reads_a_hello_and_a_push_as_themselves() {
    use drywire_core::Instant;
    use drywire_core::ipe::*;
    use drywire_core::prelude::*;
    use serde_json::json;

    let kinds = samples::kinds(|mut input| {
        let (hello, push): (Hello, Push) = input.arbitrary().unwrap();
        let is_decision = matches!(push.kind(), PushKind::Decision(_));
        let member =
            if is_decision { r#""result""# } else { r#""method":"notification","params""# };
        let wire = format!(
            "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n\
             data: {}\n\ndata: {{{member}:{}}}\n\n",
            json!({ "method": "hello", "params": hello }),
            push.json(),
        );
        let (now, mut wire) = (Instant::ZERO, wire.as_bytes());
        let mut client = ClientSession::new(now, ClientConfig::new()).unwrap();
        let mut next = || client.next_event(now, &mut wire).map(ClientEvent::into_owned);
        assert!(matches!(next(), Some(ClientEvent::Open(read)) if read == hello));
        assert!(matches!(next(), Some(ClientEvent::Push(read)) if read == push));
        is_decision
    });
    assert_eq!(kinds, 2);
}

#[cfg(feature = "ipe")]
#[test]
fn each_policy_in_a_listing_has_the_path_that_leads_to_it() {
    use drywire_core::ipe::Node;

    fn depth(node: &Node, path: &str) -> usize {
        assert!(!node.is_policy() || node.path() == Some(path));
        let below = |child: &Node| 1 + depth(child, &format!("{path}.{}", child.name()));
        node.children().iter().map(below).max().unwrap_or(0)
    }
    let kinds = samples::kinds(|mut input| {
        let root: Node = input.arbitrary().unwrap();
        depth(&root, root.path().unwrap())
    });
    assert_eq!(kinds, 4);
}

#[cfg(feature = "loro")]
#[test]
fn a_loro_frame_decodes_as_itself_however_much_input_there_is() {
    use drywire_core::loro::{Body, Frame};

    let check = |mut input: arbitrary::Unstructured<'_>| {
        let frame: Frame<'_> = input.arbitrary().unwrap();
        assert_eq!(Frame::decode(&frame.to_vec().unwrap()), Ok(frame));
        match frame.body() {
            Body::Update { updates, .. } => format!("{} updates", updates.len().min(2)),
            body => format!("{body:?}").split('(').next().unwrap().into(),
        }
    };
    assert_eq!(samples::kinds(check), 8 + 3);
    for kind in 0..9 {
        check(arbitrary::Unstructured::new(&[vec![0, 0, kind], vec![224; 600_000]].concat()));
    }
}
