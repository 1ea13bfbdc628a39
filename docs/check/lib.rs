//! The manual's pages as doctests. `tests/pages.rs` checks that none is missing.

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!($path)]
        mod $name {}
    )*};
}

pages! {
    readme: "../../README.md",
    architecture: "../architecture.md",
    fuzzing: "../fuzzing.md",
    ipe: "../ipe.md",
    loro: "../loro.md",
    rpc: "../rpc.md",
    sse: "../sse.md",
    ssmp: "../ssmp.md",
}
