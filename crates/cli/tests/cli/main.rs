//! Drives the real binary, or the one that `PAYLOOM_TEST_BINARY` names, on free ports.

mod calls;
mod first_run;
mod http;
mod ledger;
mod listen;
mod outages;
mod program;
mod released_arguments;
mod released_fields;
mod shop;
mod signatures;
mod terminal;
