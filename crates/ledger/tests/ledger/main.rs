//! The ledger on real stores.
