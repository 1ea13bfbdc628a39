//! No machine: the start-up code that every other program's size includes.

#![no_std]
#![no_main]

mod support;

use core::hint::black_box;

support::program!(() = ());

#[inline(never)]
fn exercise((): &mut ()) -> bool {
    black_box(true)
}
