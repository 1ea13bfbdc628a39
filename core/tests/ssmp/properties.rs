//! Seeded runs of the checks that the fuzzer also drives.

use arbitrary::Unstructured;
use drywire_core::ssmp::{Decoder, Extension, Id, Message, Payload, Request};
use fastrand::Rng;

use crate::client_script::{self, Step};
use crate::{codec, simulation};

#[test]
fn a_broker_agrees_with_the_model_through_cuts_takeovers_stalls_and_timeouts() {
    let (mut bytes_read, mut endings) = (0, String::new());
    for seed in 0..40 {
        println!("seed {seed}");
        let mut noise = [0; 4 * 1000];
        Rng::with_seed(seed).fill(&mut noise);
        let script: Vec<_> =
            noise.chunks(4).map(|it| Unstructured::new(it).arbitrary().unwrap()).collect();
        let tally = simulation::run(&script);
        bytes_read += tally.bytes_read;
        endings.extend(tally.endings);
    }
    assert!(bytes_read > 500_000, "{bytes_read}");
    let ways = "Requested Ended Replaced Decode LoginExpected LoginRefused LoginTimeout PongTimeout \
                (QueueLimit TotalQueueLimit Broken";
    for way in ways.split(' ') {
        assert!(endings.contains(way), "no connection ended by {way}");
    }
}

#[test]
fn the_decoder_agrees_with_a_plain_reading_at_any_chunking() {
    let (id, text) = ("i".repeat(63), "t".repeat(1022));
    let heads = ["", "", "", "000 a ", "000 "];
    let verbs = "LOGIN CLOSE PING SUBSCRIBE UNSUBSCRIBE UCAST MCAST BCAST FOO 200 VVVVVVVVVVVVVVVV";
    let verbs: Vec<_> = verbs.split(' ').collect();
    let words =
        [" a", " a", " b!", " PRESENCE", " ", "x", "V", "\r", " \0\0\n", " \0\x01a", &id, &text];
    let mut random = Rng::with_seed(1);
    for _ in 0..5000 {
        let mut stream = String::new();
        for _ in 0..random.usize(1..3) {
            stream.extend([random.choice(heads).unwrap(), random.choice(&verbs).unwrap()]);
            (0..random.usize(..4)).for_each(|_| stream += random.choice(words).unwrap());
            stream.push('\n');
        }
        codec::check(stream.as_bytes(), random.u8(..));
    }
}

#[test]
fn any_payload_survives_the_round_trip_even_behind_an_unknown_verb() {
    let mut random = Rng::with_seed(2);
    for _ in 0..3000 {
        let len = random.choice([1, 2, 3, 64, 65, 256, 257, 1024]).unwrap();
        let alphabet = &b"a !\n\0\x03\x04\xff"[..random.usize(1..=8)];
        let bytes: Vec<u8> = (0..len).map(|_| *random.choice(alphabet).unwrap()).collect();
        let payload = Payload::new(&bytes).unwrap();
        let extension =
            Extension::new("FOO", random.bool().then_some(Id::ANONYMOUS), Some(payload));
        for request in [Request::Bcast { payload }, Request::Extension(extension.unwrap())] {
            let mut wire = Vec::new();
            request.encode(&mut wire).unwrap();
            assert_eq!(
                Decoder::new().next_message(&mut &wire[..]),
                Ok(Some(Message::Request(request)))
            );
            assert_eq!(request.payload().unwrap().as_bytes(), bytes);
        }
    }
}

#[test]
fn each_request_of_a_client_resolves_once_and_its_output_is_always_valid() {
    let mut random = Rng::with_seed(3);
    let mut step = |_| match random.u8(..20) {
        0..5 => Step::Line(random.u8(..)),
        5..13 => Step::Send(random.u8(..), vec![random.u8(..12); random.usize(..60)]),
        13..18 => Step::Write(random.u8(..)),
        18 => Step::Advance(random.u8(..)),
        _ => Step::Stop(random.u8(..)),
    };
    let resolved =
        (0..1000).map(|_| client_script::run(&(0..60).map(&mut step).collect::<Vec<_>>()));
    assert!(resolved.sum::<usize>() > 2000);
}
