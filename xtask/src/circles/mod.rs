//! `cargo xtask circles`: no crate's modules import each other in a circle.
//!
//! A name counts against the module that defines it, whoever re-exports it. A folder counts as one
//! module to those outside it. Calls of methods name no module, so they are not seen.

mod source;
#[cfg(test)]
mod tests;

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    fs,
    path::Path,
};

use self::source::{Modules, Name};
use crate::{Result, root};

/// For each module, the modules that it imports, each with an example.
type Imports = BTreeMap<Name, BTreeMap<Name, String>>;

pub(crate) fn run(args: &[String]) -> Result {
    if !args.is_empty() {
        return Err("usage: cargo xtask circles".into());
    }
    let (mut found, mut crates) = (Vec::new(), 0);
    for entry in fs::read_dir(root().join("crates"))? {
        let folder = entry?.path();
        let name = folder.file_name().unwrap_or_default().display();
        for top in ["src/lib.rs", "src/main.rs"].map(|top| folder.join(top)) {
            if top.exists() {
                crates += 1;
                found.extend(circles(&top)?.iter().map(|circle| format!("in {name}:\n{circle}")));
            }
        }
    }
    if !found.is_empty() {
        return Err(format!("modules import each other in a circle\n{}", found.join("\n")).into());
    }
    println!("none of {crates} crates has an import circle");
    Ok(())
}

/// The shortest circle through each module that is in no earlier one, a line for each import.
fn circles(top: &Path) -> Result<Vec<String>> {
    let imports = imports(&Modules::read(top)?);
    let (mut circles, mut told) = (Vec::new(), BTreeSet::new());
    for start in imports.keys() {
        if !told.contains(start)
            && let Some(circle) = way_back(start, &imports)
        {
            let steps = circle.windows(2).map(|step| format!("  {}", imports[step[0]][step[1]]));
            circles.push(steps.collect::<Vec<_>>().join("\n"));
            told.extend(circle);
        }
    }
    Ok(circles)
}

fn imports(modules: &Modules) -> Imports {
    let mut imports = Imports::new();
    for (user, item, owner) in modules.uses().filter(|(user, _, owner)| *user != owner) {
        // The two files or folders that lie side by side, or a folder and its `mod.rs`.
        let shared = user.iter().zip(&owner).take_while(|(a, b)| a == b).count();
        let [from, to] =
            [user, &owner].map(|name| name.iter().take(shared + 1).cloned().collect::<Name>());
        let example = || format!("{} uses `{item}` of {}", user.join("::"), owner.join("::"));
        imports.entry(from).or_default().entry(to).or_insert_with(example);
    }
    imports
}

fn way_back<'a>(start: &'a Name, imports: &'a Imports) -> Option<Vec<&'a Name>> {
    let (mut ways, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(way) = ways.pop_front() {
        for next in imports.get(*way.last()?).into_iter().flat_map(BTreeMap::keys) {
            let longer = [&way[..], &[next]].concat();
            if next == start {
                return Some(longer);
            }
            if seen.insert(next) {
                ways.push_back(longer);
            }
        }
    }
    None
}
