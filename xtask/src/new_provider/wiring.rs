//! The shared files that name a provider. Each gains lines, and loses none.

use super::name::Name;
use super::templates::{File, Role};
use crate::Result;

pub(super) const FILES: [&str; 4] = [
    "crates/payloom/Cargo.toml",
    "crates/payloom/src/builtin.rs",
    "crates/sandbox/src/stand_ins/mod.rs",
    "crates/sandbox/src/builtin.rs",
];

/// A list in one of [`FILES`], and the line that it gains.
struct Addition {
    file: usize,
    /// How the line before the list begins.
    after: &'static str,
    /// How the list's entries begin.
    entries: &'static str,
    entry: String,
    is_sorted: bool,
}

/// [`FILES`] with the new provider in them, given their text and the workspace's version.
pub(super) fn edit(
    originals: &[String],
    version: &str,
    name: &Name,
    role: Role,
) -> Result<Vec<File>> {
    let (module, name) = (name.module(), name.as_str());
    let register = if role == Role::Sink { "register_sink" } else { "register" };
    let add =
        |file, after, entries, entry| Addition { file, after, entries, entry, is_sorted: true };
    let source = format!("version = \"{version}\", path = \"../{name}\", default-features = false");
    let stand_in = format!("        Box::<stand_ins::{module}::Server>::default(),");
    let additions = [
        // Cargo wants a feature, its place in a group and its dependency each said apart.
        add(0, "# Providers", "", format!("{name} = [\"dep:payloom-{name}\", \"transport\"]")),
        add(0, "all-providers = [", "    \"", format!("    \"{name}\",")),
        add(
            0,
            "[dependencies]",
            "payloom-",
            format!("payloom-{name} = {{ {source}, optional = true }}"),
        ),
        add(
            1,
            "builtin! {",
            "    \"",
            format!("    \"{name}\" => {register}(payloom_{module} as {module}),"),
        ),
        add(2, "//!", "pub(crate) mod ", format!("pub(crate) mod {module};")),
        // Last, so that the others keep their places in the sandbox's lists.
        Addition { is_sorted: false, ..add(3, "pub(crate) fn all", "        Box::", stand_in) },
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
        let is_entry = |line: &str| {
            line.starts_with(self.entries) && !line.is_empty() && !line.starts_with("all-providers")
        };
        let after = lines.iter().position(|line| line.starts_with(self.after))? + 1;
        let first = after + lines[after..].iter().position(|line| is_entry(line))?;
        let is_before = |line: &str| is_entry(line) && (!self.is_sorted || line < &*self.entry);
        let at = first + lines[first..].iter().take_while(|line| is_before(line)).count();
        lines.insert(at, &self.entry);
        Some(lines.join(newline) + newline)
    }
}
