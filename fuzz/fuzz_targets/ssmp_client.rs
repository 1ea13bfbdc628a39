//! Each request resolves once and in order, the output is always valid, and the session closes once.

#![no_main]

#[path = "../../core/tests/ssmp/client_script.rs"]
mod client_script;

use arbitrary::Arbitrary;
use drywire_core::ssmp::Message;
use drywire_fuzz_support::{Script, rest};

#[derive(Arbitrary, Debug)]
enum Step<'a> {
    Plain(client_script::Step),
    Message(Message<'a>),
    Bytes(#[arbitrary(with = rest)] &'a [u8]),
}

libfuzzer_sys::fuzz_target!(|script: Script<Step<'_>>| {
    let steps = script.0.into_iter().map(|step| match step {
        Step::Plain(step) => step,
        Step::Message(message) => {
            client_script::Step::Bytes(message.into_owned().as_bytes().into())
        }
        Step::Bytes(bytes) => client_script::Step::Bytes(bytes.into()),
    });
    client_script::run(&steps.collect::<Vec<_>>());
});
