//! What the programs that `footprint` measures have in common.
//!
//! Each keeps its machine in a `static`, and works it in a function named `exercise`. Inputs and
//! outputs pass through `black_box`, so that the compiler keeps every path.

macro_rules! program {
    ($type:ty = $machine:expr) => {
        #[cortex_m_rt::entry]
        fn main() -> ! {
            static mut MACHINE: core::mem::MaybeUninit<$type> = core::mem::MaybeUninit::uninit();
            let has_worked = exercise(core::hint::black_box(MACHINE.write($machine)));
            semihosting::process::exit((!has_worked).into())
        }
    };
}
pub(crate) use program;

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    semihosting::process::exit(1)
}
