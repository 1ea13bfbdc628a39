//! Fails to build if the core, with the chosen features, links `alloc` or `std`.

#![no_std]

// An unused dependency is not linked, and the check would pass whatever the core does.
use drywire_core as _;

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
