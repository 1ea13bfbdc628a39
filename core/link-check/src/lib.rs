//! Fails to build if drywire, with the chosen features, links `std`, or `alloc` with no `allocator`.

#![no_std]

// An unused dependency is not linked, and the check would pass whatever it does.
use {drywire_core as _, drywire_embedded as _};

#[cfg(feature = "allocator")]
#[global_allocator]
static HEAP: linked_list_allocator::LockedHeap = linked_list_allocator::LockedHeap::empty();

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
