//! The openapi-pay vendor's SDKs, installed into the build folder, and our scripts that drive them.

use std::{
    path::PathBuf,
    process::{Command, Stdio},
};

use crate::{Result, execute, root, target_dir};

const NODE_SDK: (&str, &str) = ("@bebebus/merchant-openapi-sdk", "2.0.0");
const PYTHON_SDK: (&str, &str) = ("bebebus_merchant_openapi_sdk", "2.1.0");

/// Both SDKs, unchanged.
#[derive(Debug)]
pub struct Sdks {
    folder: PathBuf,
}

impl Sdks {
    /// Installs whichever is missing. Neither package gets to run an install script.
    pub fn install() -> Result<Self> {
        let sdks =
            Self { folder: target_dir().join(format!("sdk-{}-{}", NODE_SDK.1, PYTHON_SDK.1)) };
        std::fs::create_dir_all(&sdks.folder)?;
        if !sdks.node_entry().exists() {
            execute(
                Command::new("npm")
                    .current_dir(&sdks.folder)
                    .args(["install", "--ignore-scripts", "--no-audit", "--no-fund", "--silent"])
                    .args(["--prefix", ".", &format!("{}@{}", NODE_SDK.0, NODE_SDK.1)]),
            )?;
        }
        if !sdks.folder.join("python/openapi_sdk").exists() {
            execute(
                Command::new("python3")
                    .current_dir(&sdks.folder)
                    .env("PIP_ROOT_USER_ACTION", "ignore")
                    .args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check"])
                    .args(["--no-deps", "--only-binary", ":all:", "--target", "python"])
                    .arg(format!("{}=={}", PYTHON_SDK.0, PYTHON_SDK.1)),
            )?;
        }
        Ok(sdks)
    }

    /// Node, on a script in `xtask/peers`. The SDK's path is in `NODE_SDK`.
    pub fn node(&self, script: &str) -> Command {
        let mut node = peer("node", script);
        node.env("NODE_SDK", self.node_entry());
        node
    }

    /// Python, on a script in `xtask/peers`, with the SDK on its path.
    pub fn python(&self, script: &str) -> Command {
        let mut python = peer("python3", script);
        python.env("PYTHONPATH", self.folder.join("python"));
        python
    }

    fn node_entry(&self) -> PathBuf {
        self.folder.join("node_modules").join(NODE_SDK.0).join("src/index.js")
    }
}

fn peer(program: &str, script: &str) -> Command {
    let mut command = Command::new(program);
    // A proxy in the environment would take loopback requests elsewhere.
    command.arg(root().join("xtask/peers").join(script)).env("no_proxy", "*").stdin(Stdio::null());
    command
}
