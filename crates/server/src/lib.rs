//! The server behind `payloom listen`, and the JSON that it shares with the command line.
//!
//! What it sends and logs is promised. Its Rust items are for the `payloom` command, and are not.
//! To take callbacks in an application of your own, use `payloom::axum`.

#[doc(hidden)]
pub mod listen;
#[doc(hidden)]
pub mod view;
