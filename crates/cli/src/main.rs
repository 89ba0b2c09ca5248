//! The `payloom` command: a thin shell over the `payloom` crate.

mod args;
mod body;
mod commands;
mod failure;
mod listen;
mod next;
mod output;
mod prompt;
mod setup;
mod signals;
mod values;
mod verbose;
mod view;

use std::{env, process::ExitCode};

use clap::error::ErrorKind;
use tokio::runtime::Runtime;

use crate::{
    args::{Cli, Command},
    failure::Failure,
    output::Output,
    verbose::Calls,
};

fn main() -> ExitCode {
    let (Cli { command, setup }, flags) = match Cli::read() {
        Ok(read) => read,
        Err(error) => return usage(&error),
    };
    let mut out = Output::new(setup.json);
    let runtime = match Runtime::new() {
        Ok(runtime) => runtime,
        Err(error) => return Failure::io("cannot start threads", &error).report(&mut out),
    };
    if let Some(calls) = Calls::of(&setup).filter(|_| !matches!(command, Command::Listen(_))) {
        calls.subscribe();
    }
    let changes_something = command.changes_something();
    let result = runtime.block_on(command.run(&setup, &mut out));
    let is_interrupted = result.as_ref().is_err_and(Failure::is_interruption);
    let written = out.finish().map_err(|error| Failure::unwritten(&error, changes_something));
    let status = match result.and(written) {
        Ok(()) => ExitCode::from(out.status()),
        Err(failure) => failure.naming_flag(&flags).report(&mut out),
    };
    if !is_interrupted {
        runtime.block_on(setup.opened.close());
    }
    // A name lookup that hangs must not keep the process alive.
    runtime.shutdown_background();
    status
}

/// Prints help, or what is wrong with the arguments.
fn usage(error: &clap::Error) -> ExitCode {
    let json = env::args_os().take_while(|arg| arg != "--").any(|arg| arg == "--json");
    if !error.use_stderr() {
        drop(error.print());
        return ExitCode::SUCCESS;
    }
    // clap quotes the arguments as they came, so its text goes through our own output.
    let text = error.render().to_string();
    let mut out = Output::new(json);
    if error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand && !json {
        drop(error.print());
        return ExitCode::from(failure::USAGE);
    }
    Failure::arguments(text.trim_start_matches("error: ").trim_end()).report(&mut out)
}
