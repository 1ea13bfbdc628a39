//! Each request resolves once and in order, the output is always valid, and the session closes once.

#![no_main]

#[path = "../../core/tests/ssmp/client_script.rs"]
mod client_script;

libfuzzer_sys::fuzz_target!(|script: Vec<client_script::Step>| {
    client_script::run(&script);
});
