//! The `payloom` command: a thin shell over the `payloom` crate.

mod args;
mod body;
mod commands;
mod failure;
mod listen;
mod output;
mod prompt;
mod setup;
mod signals;
mod values;
mod view;

use std::{env, process::ExitCode};

use clap::{Parser, error::ErrorKind};

use crate::{
    args::Cli,
    failure::{Failure, Result},
    output::Output,
};

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return usage(&error),
    };
    let mut out = Output::new(cli.setup.json);
    let changes_something = cli.command.changes_something();
    let result = run(cli, &mut out);
    let written = out.finish().map_err(|error| Failure::unwritten(&error, changes_something));
    match result.and(written) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(&mut out),
    }
}

fn run(cli: Cli, out: &mut Output) -> Result {
    let runtime = tokio::runtime::Runtime::new()
        .map_err(|error| Failure::io("cannot start threads", &error))?;
    let result = runtime.block_on(cli.command.run(&cli.setup, out));
    // A name lookup that hangs must not keep the process alive.
    runtime.shutdown_background();
    result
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
