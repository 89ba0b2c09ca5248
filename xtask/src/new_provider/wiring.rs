//! The three shared files that name a provider. Each gains lines, and loses none.

use super::{File, Name, Role};
use crate::Result;

pub(super) const FILES: [&str; 3] =
    ["Cargo.toml", "crates/payloom/Cargo.toml", "crates/payloom/src/builtin.rs"];

/// A sorted list in one of [`FILES`], and the entry that it gains.
struct Addition {
    file: usize,
    /// How the line before the list begins.
    after: &'static str,
    /// How the list's entries begin. An attribute above one is part of it.
    entries: &'static str,
    entry: String,
}

/// [`FILES`] with the new provider in them, given their text.
pub(super) fn edit(originals: &[String], name: &Name, role: Role) -> Result<Vec<File>> {
    let (folder, module, name) = (name.folder(), name.module(), name.as_str());
    let register = if role == Role::Sink { "register_sink" } else { "register" };
    let feature = format!("#[cfg(feature = \"{name}\")]");
    let add = |file, after, entries, entry| Addition { file, after, entries, entry };
    let version = version(&originals[0])?;
    let source = format!("version = \"{version}\", path = \"{folder}\", default-features = false");
    let call = format!("registry.{register}({module}::KIND, {module}::Settings::build)");
    let additions = [
        add(0, "[workspace.dependencies]", "payloom-", format!("payloom-{name} = {{ {source} }}")),
        add(1, "# Providers", "", format!("{name} = [\"dep:payloom-{name}\", \"transport\"]")),
        add(1, "all-providers = [", "    \"", format!("    \"{name}\",")),
        add(
            1,
            "[dependencies]",
            "payloom-",
            format!("payloom-{name} = {{ workspace = true, optional = true }}"),
        ),
        add(2, "//!", "pub use ", format!("{feature}\npub use payloom_{module} as {module};")),
        add(2, "pub(crate) const KINDS", "    \"", format!("    \"{name}\",")),
        add(
            2,
            "pub(crate) fn register_all",
            "    let ",
            format!("    {feature}\n    let registry = {call};"),
        ),
    ];
    let mut files: Vec<File> =
        FILES.map(String::from).into_iter().zip(originals.to_vec()).collect();
    for addition in additions {
        let (path, text) = &mut files[addition.file];
        *text = addition.made_in(text).ok_or_else(|| {
            format!("{path} has no list after `{}` to add the provider to", addition.after)
        })?;
    }
    Ok(files)
}

/// The workspace's version, given its manifest.
pub(super) fn version(manifest: &str) -> Result<&str> {
    let version = manifest.lines().find_map(|line| line.strip_prefix("version = \""));
    Ok(version.and_then(|rest| rest.strip_suffix('"')).ok_or("Cargo.toml has no version")?)
}

impl Addition {
    fn made_in(&self, text: &str) -> Option<String> {
        let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
        let mut lines: Vec<&str> = text.lines().collect();
        let is_attribute = |line: &str| line.trim_start().starts_with("#[");
        let is_entry = |line: &str| {
            line.starts_with(self.entries) && !line.is_empty() && !line.starts_with("all-providers")
        };
        let after = lines.iter().position(|line| line.starts_with(self.after))? + 1;
        let first = after + lines[after..].iter().position(|line| is_entry(line))?;
        let first = first - usize::from(is_attribute(lines[first - 1]));
        let ours = self.entry.lines().next()?;
        let mut at = first;
        loop {
            let height = 1 + usize::from(lines.get(at).is_some_and(|line| is_attribute(line)));
            if !lines.get(at + height - 1).is_some_and(|line| is_entry(line)) || lines[at] > ours {
                break;
            }
            at += height;
        }
        lines.splice(at..at, self.entry.lines());
        Some(lines.join(newline) + newline)
    }
}
