//! Installs and uses the committed tree as someone without a checkout would.

use std::{fs, path::Path, process::Command};

use xtask::target_dir;

use crate::{Result, cargo, execute, root};

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub(crate) fn run(args: &[String]) -> Result {
    if !args.is_empty() {
        return Err("usage: cargo xtask check-install".into());
    }
    let elsewhere = tempfile::tempdir()?;
    let elsewhere = elsewhere.path();
    let git_url = format!("file://{}", root().display());

    install_command(elsewhere, &git_url)?;
    let patches = unpack_packages(elsewhere)?;
    run_checkout(&elsewhere.join("from-packages"), &format!("version = '{VERSION}'"), &patches)?;
    run_checkout(&elsewhere.join("from-git"), &format!("git = '{git_url}'"), "")
}

/// Unoptimised and in the workspace's build folder, so that little is compiled again.
fn install_command(elsewhere: &Path, git_url: &str) -> Result {
    execute(
        cargo()
            .current_dir(elsewhere)
            .args([
                "install",
                "--git",
                git_url,
                "payloom-cli",
                "--locked",
                "--debug",
                "--root",
                ".",
            ])
            .env("CARGO_TARGET_DIR", target_dir()),
    )?;
    execute(
        cargo()
            .args(["test", "--workspace", "--test", "cli", "first_payment"])
            .env("PAYLOOM_TEST_BINARY", elsewhere.join("bin/payloom")),
    )
}

/// Gives the `[patch]` table under which the packages stand in for a registry.
fn unpack_packages(elsewhere: &Path) -> Result<String> {
    execute(cargo().args([
        "package",
        "--workspace",
        "--exclude",
        "xtask",
        "--exclude",
        "payloom-tests",
        "--exclude",
        "payloom-examples",
    ]))?;
    let mut patches = "[patch.crates-io]\n".to_owned();
    for entry in fs::read_dir(target_dir().join("package"))? {
        let archive = entry?.path();
        let file_name = archive.file_name().unwrap_or_default().to_string_lossy();
        let Some(name) = file_name.strip_suffix(&format!("-{VERSION}.crate")) else { continue };
        execute(Command::new("tar").arg("-xzf").arg(&archive).current_dir(elsewhere))?;
        if !["payloom-cli", "payloom-server", "payloom-testkit"].contains(&name) {
            patches += &format!("{name} = {{ path = '../{name}-{VERSION}' }}\n");
        }
    }
    Ok(patches)
}

/// Runs the checkout example as a new crate, with the features of serde_json that change how it
/// reads numbers and orders keys.
fn run_checkout(folder: &Path, source: &str, patches: &str) -> Result {
    let manifest = format!(
        "[package]
name = 'shop'
edition = '2024'

[workspace]

[dependencies]
axum = '0.8'
payloom = {{ {source}, features = ['all-providers', 'axum', 'sandbox'] }}
serde_json = {{ version = '1', features = ['arbitrary_precision', 'preserve_order'] }}
tokio = {{ version = '1', features = ['macros', 'rt-multi-thread'] }}

[profile.dev]
debug = false

{patches}"
    );
    fs::create_dir_all(folder.join("src"))?;
    fs::write(folder.join("Cargo.toml"), manifest)?;
    fs::copy(root().join("crates/payloom/examples/checkout.rs"), folder.join("src/main.rs"))?;
    // The same third-party versions, so that another project's release cannot fail this check.
    fs::copy(root().join("Cargo.lock"), folder.join("Cargo.lock"))?;
    execute(cargo().current_dir(folder).arg("run").env("CARGO_TARGET_DIR", target_dir()))
}
