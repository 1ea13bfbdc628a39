//! Replays the conformance vectors on a Cortex-M that has no allocator.
//!
//! The first difference is a panic, which names the case and ends QEMU with status 1.

#![no_std]
#![no_main]

mod replay;
mod suites;
mod vector;

use core::panic::PanicInfo;
use core::sync::atomic::{AtomicUsize, Ordering};

use semihosting::{println, process};

use replay::Replay;
use vector::CASES;

/// Each `receive` step comes whole, then byte by byte, then in uneven pieces.
const CHUNK_SIZES: [usize; 3] = [usize::MAX, 1, 7];

/// The index of the running case.
static RUNNING: AtomicUsize = AtomicUsize::new(usize::MAX);

#[cortex_m_rt::entry]
fn main() -> ! {
    for (suite, subject) in suites::ALL {
        let (mut passed, mut left_out) = (0, 0);
        for (index, case) in CASES.iter().enumerate().filter(|(_, case)| case.suite == *suite) {
            match &case.script {
                Ok(script) => {
                    RUNNING.store(index, Ordering::Relaxed);
                    CHUNK_SIZES.into_iter().for_each(|size| subject(Replay::new(script, size)));
                    RUNNING.store(usize::MAX, Ordering::Relaxed);
                    passed += 1;
                }
                Err(reason) => {
                    println!("left out {}: {reason}", case.id);
                    left_out += 1;
                }
            }
        }
        assert!(passed > 0, "{suite} ran no case");
        println!("{suite}: {passed} passed, {left_out} left out");
    }
    process::exit(0)
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    let case = CASES.get(RUNNING.load(Ordering::Relaxed)).map_or("the run", |case| case.id);
    println!("FAILED {case}: {info}");
    process::exit(1)
}
