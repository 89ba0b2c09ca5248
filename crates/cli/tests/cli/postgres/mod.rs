//! The command line on real PostgreSQL servers, which each test starts for itself.

mod copy;
mod failover;
mod pooler;
mod silence;
