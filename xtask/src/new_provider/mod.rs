//! `cargo xtask new-provider`: a working provider crate, wired into the facade.

pub(crate) mod check;
mod name;
mod templates;
#[cfg(test)]
mod tests;
mod wiring;

use std::{
    fs,
    io::Write,
    path::Path,
    process::{Command, Stdio},
};

use self::name::Name;
use crate::{Result, root};

const LICENCES: [&str; 2] = ["LICENSE-APACHE", "LICENSE-MIT"];

/// Which trait the new crate implements.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Role {
    Provider,
    Sink,
}

/// A file's path in the workspace, and its text.
type File = (String, String);

pub(crate) fn run(args: &[String]) -> Result {
    let (name, role) = match args {
        [name] if !name.starts_with('-') => (name, Role::Provider),
        [name, flag] | [flag, name] if flag == "--sink" => (name, Role::Sink),
        _ => return Err("usage: cargo xtask new-provider NAME [--sink]".into()),
    };
    scaffold(&root(), name, role)?;
    println!("wrote   crates/{name}\nwrote   docs/providers/{name}.md");
    for path in wiring::FILES {
        println!("edited  {path}");
    }
    println!("\nNext: run `cargo test -p payloom-{name}`, then follow docs/adding-a-provider.md.");
    Ok(())
}

/// Works out every file before it writes any, and undoes its writes if one fails.
fn scaffold(root: &Path, name: &str, role: Role) -> Result {
    let name = Name::new(root, name)?;
    let originals = wiring::FILES.map(|path| read(root, path));
    let originals = originals.into_iter().collect::<Result<Vec<String>>>()?;
    let mut files = templates::render(&name, role);
    files.extend(wiring::edit(&originals, &name, role)?);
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

fn read(root: &Path, path: &str) -> Result<String> {
    fs::read_to_string(root.join(path)).map_err(|e| format!("cannot read {path}: {e}").into())
}

fn write(root: &Path, path: &str, bytes: &[u8]) -> Result {
    let file = root.join(path);
    let written = fs::create_dir_all(file.parent().unwrap_or(root));
    Ok(written
        .and_then(|()| fs::write(file, bytes))
        .map_err(|e| format!("cannot write {path}: {e}"))?)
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
