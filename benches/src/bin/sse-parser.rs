//! The SSE parser beside its peers, in MB per CPU-second.

use std::hint::black_box;

use drywire_benches::{Figure, Row, Target, race, sse};
use drywire_core::sse::Parser;

fn main() {
    for size in [1460, 16 * 1024, 64] {
        for (name, corpus) in sse::corpora() {
            let chunks = sse::cut(&corpus, size);
            check_agreement(&chunks);
            let see = |name: &str, data: &str, id: &str| _ = black_box((name, data, id));
            let close = race(
                101,
                &mut [
                    &mut || sse::drywire(&mut Parser::new(), &chunks, see),
                    &mut || sse::sse_core(&chunks, see),
                    &mut || sse::sse_stream(&chunks, see),
                    &mut || sse::scan_limit(&chunks),
                ],
            );
            // It is quadratic in a line's length, so it gets fewer rounds.
            let slow = race(3, &mut [&mut || sse::eventsource_stream(&chunks, see)]);
            let [ours, core, stream, eventsource, limit] =
                [close[0], close[1], close[2], slow[0], close[3]]
                    .map(|time| corpus.len() as f64 / time.as_secs_f64() / 1e6);
            let lead = match (name, size) {
                (_, 64) | ("large", _) => 1.0,
                ("tokens", _) => 2.0,
                ("tiny", _) => 3.0,
                _ => 1.5,
            };
            let work = format!("{name}, in chunks of {}", Figure(size as f64));
            Row::rate("SSE parser", work, "MB per CPU-second")
                .ours("drywire", ours)
                .peer("sse-core", core)
                .peer("sse-stream", stream)
                .peer("eventsource-stream", eventsource)
                .beside("Scan limit", limit)
                .target(Target::Lead(lead))
                .record();
        }
    }
}

fn check_agreement(chunks: &[bytes::Bytes]) {
    fn collect(events: &mut Vec<[String; 3]>) -> impl FnMut(&str, &str, &str) {
        |name, data, id| events.push([name, data, id].map(String::from))
    }
    let [mut ours, mut core, mut stream, mut eventsource] = Default::default();
    sse::drywire(&mut Parser::new(), chunks, collect(&mut ours));
    sse::sse_core(chunks, collect(&mut core));
    sse::sse_stream(chunks, collect(&mut stream));
    sse::eventsource_stream(chunks, collect(&mut eventsource));
    assert!(
        !ours.is_empty() && [core, stream, eventsource].iter().all(|events| *events == ours),
        "the parsers disagree"
    );
}
