//! Development tasks, run as `cargo xtask TASK`.

mod postgres;

use std::{
    env,
    error::Error,
    path::{Path, PathBuf},
    process::{Command, ExitCode},
};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

/// Its usage, whose first word is its name; what it does; and the task.
type Task = (&'static str, &'static str, fn(&[String]) -> Result);

const TASKS: &[Task] =
    &[("postgres [TEST-ARGS]", "run the ledger's suite on a throwaway PostgreSQL", postgres::run)];

fn main() -> ExitCode {
    let args: Vec<String> = env::args_os().skip(1).map(|a| a.to_string_lossy().into()).collect();
    let name = args.first().map(String::as_str);
    let Some((.., run)) = TASKS.iter().find(|(usage, ..)| usage.split(' ').next() == name) else {
        eprintln!("usage: cargo xtask TASK\n");
        for (usage, purpose, _) in TASKS {
            eprintln!("  {usage}\n      {purpose}");
        }
        return ExitCode::from(if matches!(name, Some("help" | "--help" | "-h")) { 0 } else { 2 });
    };
    match run(&args[1..]) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

/// The workspace. Cargo's variable comes first, so that a copy of it never edits the original.
fn root() -> PathBuf {
    let xtask = env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
    Path::new(&xtask).parent().map_or_else(|| ".".into(), Path::to_owned)
}

/// Cargo, in the workspace.
fn cargo() -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(root());
    command
}

/// Runs `command` to its end, and fails if it does.
fn execute(command: &mut Command) -> Result {
    let words = std::iter::once(command.get_program()).chain(command.get_args());
    let shown = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    let status = command.status().map_err(|error| format!("could not run `{shown}`: {error}"))?;
    if status.success() { Ok(()) } else { Err(format!("`{shown}` failed with {status}").into()) }
}
