//! Throwaway PostgreSQL servers and poolers, and the task that tests against them.

mod pooler;
mod server;

use std::process::Command;

pub use self::{pooler::Pooler, server::Server};
use crate::{Result, cargo, execute};

/// Runs the ledger's suite on a new server, directly and through PgBouncer, and then the command
/// line's tests, which start their own servers. `args` go to the test binaries.
pub fn run(args: &[String]) -> Result {
    let server = Server::start()?;
    let suite = || {
        let mut suite = tests("ledger", args);
        suite.env("PAYLOOM_TEST_POSTGRES", server.url()).env_remove("PAYLOOM_TEST_POOLER");
        suite
    };
    eprintln!("The ledger, on PostgreSQL at 127.0.0.1:{}", server.port());
    execute(&mut suite())?;
    for mode in ["session", "transaction"] {
        // Each test has its own role and pool, which must not linger. Taking connections in turn
        // shows up anything that relies on a session's state.
        let settings =
            format!("pool_mode = {mode}\nserver_idle_timeout = 1\nserver_round_robin = 1");
        let pooler = Pooler::start(&server, &settings)?;
        eprintln!("The ledger, through PgBouncer in {mode} mode");
        execute(suite().env("PAYLOOM_TEST_POOLER", pooler.port().to_string()))?;
    }
    eprintln!("The command line: failovers, poolers and copying");
    execute(&mut tests("cli", args))
}

fn tests(binary: &str, args: &[String]) -> Command {
    let mut command = cargo();
    // The packages and features of the main test run, so that nothing is built again.
    command.args(["test", "--workspace", "--test", binary, "--", "--ignored", "postgres::"]);
    command.args(args);
    command
}
