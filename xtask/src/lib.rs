//! What the task runner and the rigs share.

pub mod postgres;
pub mod sdk;

use std::{
    env,
    error::Error,
    path::{Path, PathBuf},
    process::{Command, ExitCode, Stdio},
};

/// What a task returns.
pub type Result<T = (), E = Box<dyn Error>> = std::result::Result<T, E>;

/// The workspace. Cargo's variable comes first, so that a copy of it never edits the original.
pub fn root() -> PathBuf {
    let xtask = env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
    Path::new(&xtask).parent().map_or_else(|| ".".into(), Path::to_owned)
}

/// Cargo, in the workspace.
pub fn cargo() -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(root());
    command
}

/// Runs `command` to its end, and fails if it does.
pub fn execute(command: &mut Command) -> Result {
    output_of(command.stdout(Stdio::inherit())).map(drop)
}

/// As [`execute`], and gives what it printed.
pub fn output_of(command: &mut Command) -> Result<String> {
    let words = std::iter::once(command.get_program()).chain(command.get_args());
    let shown = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.map_err(|error| format!("could not run `{shown}`: {error}"))?;
    if !output.status.success() {
        return Err(format!("`{shown}` failed with {}", output.status).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// Cargo's build folder.
pub fn target_dir() -> PathBuf {
    root().join(env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into()))
}

/// Builds and runs one of the binaries under `src/bin`, which are slow to build and so are kept
/// out of the task runner.
pub fn rig(name: &str, profile: &str, args: &[String]) -> Result {
    let features = if name == "simulate" { "simulation" } else { "rigs" };
    let mut rig = cargo();
    // Where the caller is, so that a relative path means what they meant.
    rig.current_dir(env::current_dir()?)
        .args(["run", "--package", "xtask", "--features", features, "--quiet"])
        .args(["--profile", profile, "--bin", name, "--"])
        .args(args);
    // Not `execute`, whose error would quote a database URL with its password.
    if rig.status()?.success() { Ok(()) } else { Err(format!("{name} did not pass").into()) }
}

/// Reports the error with which a binary ends.
pub fn failure(error: Box<dyn Error>) -> ExitCode {
    eprintln!("error: {error}");
    ExitCode::FAILURE
}
