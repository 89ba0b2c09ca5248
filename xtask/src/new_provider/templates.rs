//! The new crate's files, from `xtask/templates`.

use super::name::Name;

/// Which trait the new crate implements.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Role {
    Provider,
    Sink,
}

/// A file's path in the workspace, and its text.
pub(super) type File = (String, String);

/// The templates that become the page in the manual and the stand-in. The others go into the crate.
const PAGE: &str = "page.md";
const STAND_IN: &str = "stand_in.rs";

const COMMON: &[(&str, &str)] = &[
    ("Cargo.toml", include_str!("../../templates/common/Cargo.toml.in")),
    ("README.md", include_str!("../../templates/common/README.md.in")),
    ("tests/main.rs", include_str!("../../templates/common/tests/main.rs.in")),
];

const PROVIDER: &[(&str, &str)] = &[
    ("page.md", include_str!("../../templates/provider/page.md.in")),
    ("src/callback.rs", include_str!("../../templates/provider/src/callback.rs.in")),
    ("src/client.rs", include_str!("../../templates/provider/src/client.rs.in")),
    ("src/config.rs", include_str!("../../templates/provider/src/config.rs.in")),
    ("src/error.rs", include_str!("../../templates/provider/src/error.rs.in")),
    ("src/lib.rs", include_str!("../../templates/provider/src/lib.rs.in")),
    ("src/provider.rs", include_str!("../../templates/provider/src/provider.rs.in")),
    ("src/sign.rs", include_str!("../../templates/provider/src/sign.rs.in")),
    ("src/wire/create.rs", include_str!("../../templates/provider/src/wire/create.rs.in")),
    ("src/wire/mod.rs", include_str!("../../templates/provider/src/wire/mod.rs.in")),
    ("src/wire/order.rs", include_str!("../../templates/provider/src/wire/order.rs.in")),
    ("stand_in.rs", include_str!("../../templates/provider/stand_in.rs.in")),
    ("tests/conformance.rs", include_str!("../../templates/provider/tests/conformance.rs.in")),
    ("tests/sandbox.rs", include_str!("../../templates/provider/tests/sandbox.rs.in")),
];

const SINK: &[(&str, &str)] = &[
    ("page.md", include_str!("../../templates/sink/page.md.in")),
    ("src/client.rs", include_str!("../../templates/sink/src/client.rs.in")),
    ("src/config.rs", include_str!("../../templates/sink/src/config.rs.in")),
    ("src/lib.rs", include_str!("../../templates/sink/src/lib.rs.in")),
    ("src/provider.rs", include_str!("../../templates/sink/src/provider.rs.in")),
    ("src/sign.rs", include_str!("../../templates/sink/src/sign.rs.in")),
    ("src/wire.rs", include_str!("../../templates/sink/src/wire.rs.in")),
    ("stand_in.rs", include_str!("../../templates/sink/stand_in.rs.in")),
    ("tests/conformance.rs", include_str!("../../templates/sink/tests/conformance.rs.in")),
    ("tests/sandbox.rs", include_str!("../../templates/sink/tests/sandbox.rs.in")),
];

pub(super) fn render(name: &Name, role: Role) -> Vec<File> {
    let (own, role) = match role {
        Role::Provider => (PROVIDER, "payment provider"),
        Role::Sink => (SINK, "attribution sink"),
    };
    let fill = |&(path, template): &(&str, &str)| {
        let path = match path {
            PAGE => name.page(),
            STAND_IN => format!("{}/mod.rs", name.stand_in()),
            _ => format!("{}/{path}", name.folder()),
        };
        let text = template
            .replace("@name@", name.as_str())
            .replace("@module@", &name.module())
            .replace("@variable@", &name.module().to_uppercase())
            .replace("@role@", role);
        (path, text)
    };
    COMMON.iter().chain(own).map(fill).collect()
}
