//! `cargo xtask released-examples`: a release's examples, unchanged, build and run on today's code.

use std::{env, fs, process::Command};

use serde_json::Value;
use xtask::{output_of, target_dir};

use super::check_out;
use crate::{Result, cargo, execute};

/// The crates that the examples name.
const CRATES: [&str; 3] = ["axum", "payloom", "tokio"];

pub(crate) fn run(args: &[String]) -> Result {
    let release = check_out("released-examples", args)?;
    let externs = build_libraries()?;
    let program = release.path().join(format!("example{}", env::consts::EXE_SUFFIX));
    for entry in fs::read_dir(release.path().join("crates/payloom/examples"))? {
        let path = entry?.path();
        println!("example: {}", path.file_name().unwrap_or_default().display());
        let source = if path.is_dir() { path.join("main.rs") } else { path };
        let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
        rustc.arg("--edition=2024").arg(source).arg("-o").arg(&program).args(&externs);
        execute(rustc.arg("-L").arg(target_dir().join("debug/deps")))?;
        execute(Command::new(&program).current_dir(&release))?;
    }
    Ok(())
}

/// Gives rustc's arguments for the libraries that `cargo test --workspace` builds. A crate of its
/// own would turn on other features, and so compile most dependencies again.
fn build_libraries() -> Result<Vec<String>> {
    let format = "--message-format=json-render-diagnostics";
    let messages = output_of(cargo().args(["build", "--workspace", "--examples", format]))?;
    let mut externs = Vec::new();
    for line in messages.lines() {
        let message: Value = serde_json::from_str(line)?;
        if let Some(name) = CRATES.iter().find(|name| message["target"]["name"] == **name)
            && let Some(file) = message["filenames"][0].as_str().filter(|f| f.ends_with(".rlib"))
        {
            externs.push(format!("--extern={name}={file}"));
        }
    }
    Ok(externs)
}
