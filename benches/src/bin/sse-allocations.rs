//! Allocations in one pass over each SSE corpus. Counting slows the allocator, so it is timed nowhere.

use allocation_counter::measure;
use drywire_benches::{Row, Target, sse};
use drywire_core::sse::Parser;

fn main() {
    for (name, corpus) in sse::corpora() {
        let [mut ours, mut core, mut stream] = [0; 3];
        for size in [1460, 16 * 1024, 64] {
            let (chunks, mut parser) = (sse::cut(&corpus, size), Parser::new());
            sse::drywire(&mut parser, &chunks, |_, _, _| {});
            ours += measure(|| sse::drywire(&mut parser, &chunks, |_, _, _| {})).count_total;
            core += measure(|| sse::sse_core(&chunks, |_, _, _| {})).count_total;
            stream += measure(|| sse::sse_stream(&chunks, |_, _, _| {})).count_total;
        }
        Row::cost("SSE allocations", name, "allocations")
            .ours("drywire, warm", ours as f64)
            .beside("sse-core", core as f64)
            .beside("sse-stream", stream as f64)
            .target(Target::AtMost(0.0))
            .record();
    }
}
