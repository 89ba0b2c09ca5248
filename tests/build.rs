//! Turns the README and every page of the manual into a module, so that their Rust is compiled
//! and run as doctests.

use std::{env, fs, io, path::Path};

fn main() -> io::Result<()> {
    let mut pages = Vec::new();
    for source in ["../README.md", "../docs"] {
        println!("cargo::rerun-if-changed={source}");
        collect(Path::new(source), &mut pages)?;
    }
    let out = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&out).join("pages.rs"), pages.concat())
}

fn collect(path: &Path, pages: &mut Vec<String>) -> io::Result<()> {
    if path.is_dir() {
        return fs::read_dir(path)?.try_for_each(|entry| collect(&entry?.path(), pages));
    }
    let relative = path.to_string_lossy();
    if relative.ends_with(".md") {
        let name = relative[3..].to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let include =
            format!("include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {relative:?}))");
        pages.push(format!("#[doc = {include}]\nmod {name} {{}}\n"));
    }
    Ok(())
}
