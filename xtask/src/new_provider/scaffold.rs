//! Writes a new provider into a workspace, wholly or not at all.

use std::{
    fs,
    io::Write,
    path::Path,
    process::{Command, Stdio},
};

use super::files::{read, write};
use super::name::Name;
use super::templates::{self, Role};
use super::wiring;
use crate::Result;

pub(super) const LICENCES: [&str; 2] = ["LICENSE-APACHE", "LICENSE-MIT"];

/// Works out every file before it writes any, and undoes its writes if one fails.
pub(super) fn scaffold(root: &Path, name: &str, role: Role) -> Result {
    let name = Name::new(root, name)?;
    let originals = wiring::FILES.map(|path| read(root, path));
    let originals = originals.into_iter().collect::<Result<Vec<String>>>()?;
    let mut files = templates::render(&name, role);
    let manifest = read(root, "Cargo.toml")?;
    files.extend(wiring::edit(&originals, wiring::version(&manifest)?, &name, role)?);
    for (_, text) in files.iter_mut().filter(|(path, _)| path.ends_with(".rs")) {
        if let Some(tidy) = formatted(root, text) {
            *text = tidy;
        }
    }
    let written = files.iter().try_for_each(|(path, text)| write(root, path, text.as_bytes()));
    let written = written.and_then(|()| link_licences(&root.join(name.folder())));
    if written.is_err() {
        // The first failure is the one worth reporting.
        fs::remove_dir_all(root.join(name.folder())).ok();
        fs::remove_dir_all(root.join(name.stand_in())).ok();
        fs::remove_file(root.join(name.page())).ok();
        for (path, text) in wiring::FILES.iter().zip(&originals) {
            write(root, path, text.as_bytes()).ok();
        }
    }
    written
}

/// A package has to hold its licences. They are links where the system has them, and copies if not.
fn link_licences(folder: &Path) -> Result {
    for licence in LICENCES {
        let (original, ours) = (Path::new("../..").join(licence), folder.join(licence));
        #[cfg(unix)]
        let linked = std::os::unix::fs::symlink(original, ours);
        #[cfg(not(unix))]
        let linked = fs::copy(folder.join(original), ours);
        linked.map_err(|error| format!("cannot add {licence}: {error}"))?;
    }
    Ok(())
}

/// The order of imports depends on the name. Without rustfmt the code is right all the same.
fn formatted(root: &Path, text: &str) -> Option<String> {
    let mut rustfmt = Command::new("rustfmt");
    rustfmt.current_dir(root).args(["--edition", "2024"]);
    let mut child = rustfmt.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().ok()?;
    let sent = child.stdin.take()?.write_all(text.as_bytes());
    let output = child.wait_with_output().ok().filter(|out| sent.is_ok() && out.status.success());
    String::from_utf8(output?.stdout).ok()
}
