//! The Rust in the README and the manual, as doctests. The tests across crates are in `flows`.

#[cfg(doctest)]
include!(concat!(env!("OUT_DIR"), "/pages.rs"));
