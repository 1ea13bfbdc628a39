//! The vectors are built in, so a new or changed file must cause a rebuild.

fn main() {
    println!("cargo::rerun-if-changed=vectors");
}
