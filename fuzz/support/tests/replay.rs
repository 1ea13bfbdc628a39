//! Runs each fuzz target on its committed corpus, with no fuzzer.

#![allow(unused_attributes, reason = "each target is a `no_main` crate elsewhere")]

// The targets get the macro below in place of libFuzzer's.
extern crate self as libfuzzer_sys;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

macro_rules! fuzz_target {
    (|$input:ident: $type:ty| $body:expr) => {
        pub(crate) fn replay(bytes: &[u8]) {
            let input = arbitrary::Unstructured::new(bytes);
            let $input: $type = arbitrary::Arbitrary::arbitrary_take_rest(input).unwrap();
            $body
        }
    };
}
use fuzz_target;

macro_rules! targets {
    ($($target:ident)*) => {
        #[path = "../../fuzz_targets"]
        mod targets {
            $(pub(crate) mod $target;)*
        }

        $(#[test]
        fn $target() {
            replay_corpus(stringify!($target), targets::$target::replay);
        })*

        const TARGETS: &[&str] = &[$(stringify!($target)),*];
    };
}

targets! {
    sse_parser sse_client sse_channel
    smcp_handler smcp_stream
    rpc_message rpc_correlator rpc_client
    ipe_encodings ipe_client ipe_server
    ssmp_codec ssmp_client ssmp_server ssmp_broker
    loro_frame loro_reassembler loro_client loro_server
}

#[test]
fn every_target_is_replayed_and_built_and_has_a_dictionary() {
    let replayed: BTreeSet<_> = TARGETS.iter().map(|target| format!("{target}.rs")).collect();
    assert_eq!(file_names(&fuzz_folder().join("fuzz_targets")), replayed);
    let manifest = fs::read_to_string(fuzz_folder().join("Cargo.toml")).unwrap();
    for target in TARGETS {
        assert!(manifest.contains(&format!("fuzz_targets/{target}.rs")), "{target} has no [[bin]]");
        let (protocol, _) = target.split_once('_').unwrap();
        assert!(fuzz_folder().join(format!("dictionaries/{protocol}.dict")).is_file(), "{target}");
    }
}

fn replay_corpus(target: &str, replay: fn(&[u8])) {
    let corpus = fuzz_folder().join("corpus").join(target);
    // libFuzzer names what it adds by its SHA-1, and git ignores those.
    let is_hash = |name: &str| name.len() == 40 && name.bytes().all(|it| it.is_ascii_hexdigit());
    let seeds: Vec<_> = file_names(&corpus).into_iter().filter(|name| !is_hash(name)).collect();
    assert!(!seeds.is_empty(), "{} has no seeds", corpus.display());
    for seed in seeds {
        println!("{target}/{seed}");
        replay(&fs::read(corpus.join(seed)).unwrap());
    }
}

fn fuzz_folder() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn file_names(folder: &Path) -> BTreeSet<String> {
    let files =
        fs::read_dir(folder).unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
    files.map(|file| file.unwrap().file_name().into_string().unwrap()).collect()
}
