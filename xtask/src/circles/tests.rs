use std::fs;

/// The circles of a crate with these files, the first of which is its top.
fn circles(files: &[(&str, &str)]) -> String {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    super::circles(&folder.path().join(files[0].0)).unwrap().join("\n")
}

const TOP: (&str, &str) = ("lib.rs", "mod a; mod b; pub use a::A; pub use b::*;");

#[test]
fn a_circle_is_found_however_its_imports_are_written() {
    for a in [
        "use crate::b::B;",
        "use super::{b::{self as other}}; fn f(_: other::B) {}",
        "use crate::B;",
        "fn f() { println!(\"{:?}\", crate::b::B::new()); }",
        "pub(crate) use crate::b::B; fn f(_: B) {}",
    ] {
        let a = format!("pub struct A; {a}");
        let found = circles(&[TOP, ("a.rs", &a), ("b.rs", "use crate::A; pub struct B;")]);
        assert_eq!(
            found, "  crate::a uses `B` of crate::b\n  crate::b uses `A` of crate::a",
            "{a}"
        );
    }
}

#[test]
fn a_circle_through_different_files_of_a_folder_is_found() {
    let found = circles(&[
        TOP,
        ("a/mod.rs", "mod x; mod y; pub use x::A;"),
        ("a/x.rs", "pub struct A;"),
        ("a/y.rs", "use crate::B;"),
        ("b.rs", "use crate::A; pub struct B;"),
    ]);
    assert_eq!(found, "  crate::a::y uses `B` of crate::b\n  crate::b uses `A` of crate::a::x");
}

#[test]
fn re_exports_comments_and_tests_make_no_circle() {
    let a = "/// See [crate::B].\npub struct A; mod tests { use crate::B; }";
    assert_eq!(circles(&[TOP, ("a.rs", a), ("b.rs", "use crate::A; pub struct B;")]), "");
}
