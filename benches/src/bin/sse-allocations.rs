//! Allocations in one pass over each SSE corpus. Counting slows the allocator, so it is timed nowhere.

use allocation_counter::measure;
use drywire_benches::sse;
use drywire_core::sse::Parser;

fn main() {
    println!("| Corpus | Chunk | Events | drywire, warm | sse-core | sse-stream |");
    println!("| --- | --: | --: | --: | --: | --: |");
    for size in [1460, 16 * 1024, 64] {
        for (name, corpus) in sse::corpora() {
            let (chunks, mut parser, mut events) = (sse::cut(&corpus, size), Parser::new(), 0);
            sse::drywire(&mut parser, &chunks, |_, _, _| events += 1);
            let ours = measure(|| sse::drywire(&mut parser, &chunks, |_, _, _| {})).count_total;
            let core = measure(|| sse::sse_core(&chunks, |_, _, _| {})).count_total;
            let stream = measure(|| sse::sse_stream(&chunks, |_, _, _| {})).count_total;
            println!("| {name} | {size} | {events} | {ours} | {core} | {stream} |");
        }
    }
}
