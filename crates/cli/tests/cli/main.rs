//! Drives the real binary, or the one that `PAYLOOM_TEST_BINARY` names, on free ports.

mod backups;
mod calls;
mod cursors;
mod decisions;
mod exports;
mod first_run;
mod hints;
mod http;
mod ledger;
mod listen;
mod messages;
mod outages;
mod postgres;
mod program;
mod reconcile;
mod refunds;
mod refused;
mod released_arguments;
mod released_fields;
mod renames;
mod settings;
mod shop;
mod signatures;
mod story;
mod terminal;
#[cfg(unix)]
mod trigger;
mod verbose;
