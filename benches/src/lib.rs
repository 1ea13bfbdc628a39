//! What the benchmarks share: a fair way to time contenders, and the inputs.

pub mod sse;
pub mod ssmp;

use std::time::Duration;

use cpu_time::ThreadTime;

/// The CPU time of one call of each contender: the median of `rounds`, in which they take turns.
///
/// CPU time leaves out other processes, and taking turns spreads the remaining noise over all.
pub fn race(rounds: usize, contenders: &mut [&mut dyn FnMut()]) -> Vec<Duration> {
    let mut samples = vec![Vec::new(); contenders.len()];
    for _ in 0..rounds {
        for (contender, samples) in contenders.iter_mut().zip(&mut samples) {
            let start = ThreadTime::now();
            contender();
            samples.push(start.elapsed());
        }
    }
    samples.iter_mut().map(|samples| *samples.select_nth_unstable(rounds / 2).1).collect()
}
