//! `cargo xtask new-provider`: a working provider crate and its stand-in, wired in.

pub(crate) mod check;
mod files;
mod name;
mod scaffold;
mod templates;
#[cfg(test)]
mod tests;
mod wiring;

use self::scaffold::scaffold;
use self::templates::Role;
use crate::{Result, root};

pub(crate) fn run(args: &[String]) -> Result {
    let (name, role) = match args {
        [name] if !name.starts_with('-') => (name, Role::Provider),
        [name, flag] | [flag, name] if flag == "--sink" => (name, Role::Sink),
        _ => return Err("usage: cargo xtask new-provider NAME [--sink]".into()),
    };
    scaffold(&root(), name, role)?;
    println!("wrote   crates/{name}\nwrote   docs/providers/{name}.md");
    println!("wrote   crates/sandbox/src/stand_ins/{}", name.replace('-', "_"));
    for path in wiring::FILES {
        println!("edited  {path}");
    }
    println!("\nNext: run `cargo test -p payloom-{name}`, then follow docs/adding-a-provider.md.");
    Ok(())
}
