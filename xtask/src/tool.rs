//! Other people's programs that the tasks run, each at one version.

use std::{path::PathBuf, process::Command};

use xtask::target_dir;

use crate::{Result, cargo, execute};

pub(crate) struct Tool {
    name: &'static str,
    version: &'static str,
    is_on_conda_forge: bool,
}

/// It has to know the format of the JSON that the toolchain's rustdoc writes.
pub(crate) const SEMVER_CHECKS: Tool =
    Tool { name: "cargo-semver-checks", version: "0.51.0", is_on_conda_forge: false };

pub(crate) const DENY: Tool =
    Tool { name: "cargo-deny", version: "0.19.0", is_on_conda_forge: true };

impl Tool {
    /// The program on `PATH` if it is this version, or else one in the build folder.
    pub(crate) fn find_or_install(&self) -> Result<PathBuf> {
        let Self { name, version, is_on_conda_forge } = *self;
        let folder = target_dir().join("tools").join(name);
        let installed = folder.join("bin").join(name);
        let is_right = |program: &PathBuf| {
            let output = Command::new(program).arg("--version").output();
            output
                .is_ok_and(|got| got.stdout.trim_ascii() == format!("{name} {version}").as_bytes())
        };
        if let Some(program) = [name.into(), installed.clone()].into_iter().find(is_right) {
            return Ok(program);
        }

        println!("installing {name} {version} in {}", folder.display());
        let mut conda = Command::new("micromamba");
        conda.args(["create", "--quiet", "--yes", "--override-channels", "--channel=conda-forge"]);
        conda.arg("--prefix").arg(&folder).arg(format!("{name}=={version}"));
        if is_on_conda_forge && execute(&mut conda).is_ok() && is_right(&installed) {
            return Ok(installed);
        }
        let mut install = cargo();
        install.args(["install", name, "--version", version, "--quiet", "--locked", "--force"]);
        // Optimising it, as its own manifest asks even of a debug build, takes far longer than
        // running it unoptimised.
        install.args(["--debug", "--config", "profile.dev.package.'*'.opt-level=0"]);
        install.args(["--config", "profile.dev.package.'*'.debug-assertions=false"]);
        install.args(["--config", "profile.dev.debug=false", "--root"]).arg(&folder);
        execute(&mut install)?;
        Ok(installed)
    }
}
