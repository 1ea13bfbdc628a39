//! What the benchmarks share: a fair way to time contenders, the inputs, and the results.

pub mod load;
mod row;
pub mod sse;

use std::time::Duration;

use cpu_time::ThreadTime;
pub use row::{Figure, Row, Target};

/// The CPU time of one call of each contender: the median of `rounds`, in which they take turns.
///
/// CPU time leaves out other processes, and taking turns spreads the remaining noise over all.
pub fn race(rounds: usize, contenders: &mut [&mut dyn FnMut()]) -> Vec<Duration> {
    let seconds = take_turns(rounds, contenders, |contender| {
        let start = ThreadTime::now();
        contender();
        [start.elapsed().as_secs_f64()]
    });
    seconds.into_iter().map(|[seconds]| Duration::from_secs_f64(seconds)).collect()
}

/// As [`race`], for any figures: each contender's median of each.
pub fn take_turns<C, const N: usize>(
    rounds: usize,
    contenders: &mut [C],
    mut measure: impl FnMut(&mut C) -> [f64; N],
) -> Vec<[f64; N]> {
    let mut samples = vec![Vec::new(); contenders.len()];
    for _ in 0..rounds {
        for (contender, samples) in contenders.iter_mut().zip(&mut samples) {
            samples.push(measure(contender));
        }
    }
    let medians = |samples: Vec<[f64; N]>| {
        std::array::from_fn(|figure| median(samples.iter().map(|sample| sample[figure]).collect()))
    };
    samples.into_iter().map(medians).collect()
}

pub fn median(mut samples: Vec<f64>) -> f64 {
    let middle = samples.len() / 2;
    *samples.select_nth_unstable_by(middle, f64::total_cmp).1
}
