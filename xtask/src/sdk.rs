//! Vendors' own SDKs and others' tools, installed into the build folder, and our scripts that drive them.

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use crate::{Result, execute, root, target_dir};

/// One vendor's packages.
#[derive(Debug)]
struct Vendor {
    /// The npm package, its version, and the file in it that a script imports.
    node: (&'static str, &'static str, &'static str),
    /// The PyPI package, its version, and its module.
    python: (&'static str, &'static str, &'static str),
    /// What that module cannot be imported without.
    python_needs: &'static [&'static str],
}

const OPENAPI_PAY: Vendor = Vendor {
    node: ("@bebebus/merchant-openapi-sdk", "2.0.0", "src/index.js"),
    python: ("bebebus_merchant_openapi_sdk", "2.1.0", "openapi_sdk"),
    python_needs: &[],
};

const STRIPE: Vendor = Vendor {
    node: ("stripe", "22.2.0", "esm/stripe.esm.node.js"),
    python: ("stripe", "17.2.0", "stripe"),
    python_needs: &["typing_extensions==4.16.0"],
};

/// One vendor's Node and Python SDKs, unchanged.
#[derive(Debug)]
pub struct Sdks {
    vendor: Vendor,
    folder: PathBuf,
}

impl Sdks {
    /// openapi-pay's. Installs whichever is missing. Neither package gets to run an install script.
    pub fn install() -> Result<Self> {
        Self::of(OPENAPI_PAY)
    }

    /// As [`install`](Self::install), for Stripe's.
    pub fn install_stripe() -> Result<Self> {
        Self::of(STRIPE)
    }

    fn of(vendor: Vendor) -> Result<Self> {
        let Vendor { node, python, python_needs } = vendor;
        let sdks =
            Self { vendor, folder: target_dir().join(format!("sdk-{}-{}", node.1, python.1)) };
        fs::create_dir_all(&sdks.folder)?;
        if !sdks.node_entry().exists() {
            execute(
                Command::new("npm")
                    .current_dir(&sdks.folder)
                    .args(["install", "--ignore-scripts", "--no-audit", "--no-fund", "--silent"])
                    .args(["--prefix", ".", &format!("{}@{}", node.0, node.1)]),
            )?;
        }
        if !sdks.folder.join("python").join(python.2).exists() {
            execute(
                pip(&sdks.folder)
                    .args(["--only-binary", ":all:"])
                    .arg(format!("{}=={}", python.0, python.1))
                    .args(python_needs),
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
        python(&self.folder, script)
    }

    fn node_entry(&self) -> PathBuf {
        let (package, _, entry) = self.vendor.node;
        self.folder.join("node_modules").join(package).join(entry)
    }
}

/// The Python packages that a folder of `xtask/peers` lists in its `requirements.txt`.
#[derive(Debug)]
pub struct PythonTools {
    folder: PathBuf,
}

impl PythonTools {
    /// Installs them, unless the same list has been installed before.
    pub fn install(name: &str) -> Result<Self> {
        let list = root().join("xtask/peers").join(name).join("requirements.txt");
        let folder = target_dir().join(format!("{name}-tools"));
        let installed = folder.join("installed.txt");
        if fs::read(&installed).ok() != Some(fs::read(&list)?) {
            if folder.exists() {
                fs::remove_dir_all(&folder)?;
            }
            fs::create_dir_all(&folder)?;
            execute(pip(&folder).args(["--no-compile", "--requirement"]).arg(&list))?;
            fs::copy(list, installed)?;
        }
        Ok(Self { folder })
    }

    /// Python, on a script in `xtask/peers`, with the packages on its path.
    pub fn python(&self, script: &str) -> Command {
        python(&self.folder, script)
    }
}

fn pip(folder: &Path) -> Command {
    let mut pip = Command::new("python3");
    pip.current_dir(folder)
        .env("PIP_ROOT_USER_ACTION", "ignore")
        .args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check"])
        .args(["--no-deps", "--target", "python"]);
    pip
}

fn python(folder: &Path, script: &str) -> Command {
    let mut python = peer("python3", script);
    python.env("PYTHONPATH", folder.join("python"));
    python
}

fn peer(program: &str, script: &str) -> Command {
    let mut command = Command::new(program);
    // A proxy in the environment would take loopback requests elsewhere.
    command.arg(root().join("xtask/peers").join(script)).env("no_proxy", "*").stdin(Stdio::null());
    command
}
