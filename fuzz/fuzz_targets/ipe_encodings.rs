//! Both encodings agree with other people's decoders, keep to the limit, and lose nothing.

#![no_main]

use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use drywire_core::ipe::Encoding;
use drywire_core::rpc::Json;
use serde_json::Value;

const LIMIT: usize = 8192;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let data = STANDARD.encode(bytes);
    if let Ok(json) = Encoding::MessagePack.decode(&data, LIMIT) {
        assert!(json.len() <= LIMIT && Json::parse(&json).is_ok());
        // serde_json stops one level short of our limit.
        if let Ok(ours) = serde_json::from_str::<Value>(&json) {
            assert_eq!(ours, rmp_serde::from_slice::<Value>(bytes).unwrap());
        }
        assert!(Encoding::MessagePack.encode(&json).is_some());
    }
    if let Ok(text) = Encoding::Gzip.decode(&data, LIMIT) {
        assert!(text.len() <= LIMIT);
        let mut theirs = String::new();
        match flate2::read::MultiGzDecoder::new(bytes).read_to_string(&mut theirs) {
            Ok(_) => assert_eq!(text, theirs),
            // RFC 1952 lets a reader skip the checksum of a header, and flate2 does not.
            Err(_) => {
                assert!(bytes.windows(4).any(|it| it[..3] == [0x1f, 0x8b, 8] && it[3] & 2 != 0))
            }
        }
    }
    let Ok(text) = str::from_utf8(bytes) else { return };
    let Ok(value) = serde_json::from_str::<Value>(text) else { return };
    for encoding in Encoding::ALL {
        if let Some(data) = encoding.encode(text) {
            let json = encoding.decode(&data, usize::MAX).unwrap();
            assert_eq!(serde_json::from_str::<Value>(&json).unwrap(), value);
        }
    }
});
