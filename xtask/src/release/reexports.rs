//! What a crate re-exports from other crates. cargo-semver-checks does not see these, and they
//! are most of the `payloom` crate.

use std::{collections::BTreeSet, fs, path::Path};

use serde_json::Value;

use crate::Result;

/// The re-exports in the rustdoc JSON `released` whose paths `today` lacks.
pub(super) fn lost(released: &Path, today: &Path) -> Result<Vec<String>> {
    let today: BTreeSet<_> = exports(today)?.into_iter().map(|export| export.path).collect();
    let lost = exports(released)?.into_iter().filter(|e| e.is_foreign && !today.contains(&e.path));
    Ok(lost.map(|export| format!("the re-export `{}` is gone", export.path)).collect())
}

struct Export {
    path: String,
    is_foreign: bool,
}

fn exports(file: &Path) -> Result<Vec<Export>> {
    let rustdoc: Value = serde_json::from_slice(&fs::read(file)?)?;
    let item = |id: &Value| &rustdoc["index"][id.to_string()];
    let mut exports = Vec::new();
    let mut pending = vec![("crate".to_owned(), vec![&rustdoc["root"]])];
    while let Some((parent, modules)) = pending.pop() {
        let ids = modules.last().and_then(|id| item(id)["inner"]["module"]["items"].as_array());
        for id in ids.into_iter().flatten().filter(|id| item(id)["visibility"] == "public") {
            let (name, target, is_glob) = match item(id)["inner"].get("use") {
                Some(import) => (&import["name"], &import["id"], import["is_glob"] == true),
                None => (&item(id)["name"], id, false),
            };
            let name = name.as_str().unwrap_or_default();
            let path = if is_glob {
                format!("{parent}::{{{name}::*}}")
            } else {
                format!("{parent}::{name}")
            };
            if item(target)["inner"].get("module").is_some() && !modules.contains(&target) {
                let inside = if is_glob { parent.clone() } else { path.clone() };
                pending.push((inside, [&modules[..], &[target]].concat()));
            }
            exports.push(Export { path, is_foreign: item(target)["crate_id"] != 0 });
        }
    }
    if exports.is_empty() {
        return Err(format!("found nothing public in {}", file.display()).into());
    }
    Ok(exports)
}
