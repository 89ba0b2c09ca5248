//! Which names a provider may have. One name is its folder, feature, module and `type`.

use std::{fs, path::Path};

use super::files::read;
use crate::Result;

const LONGEST: usize = 32;
const STAND_INS: &str = "crates/sandbox/src/stand_ins";

/// Rust's keywords and built-in names, this workspace's own, and what Windows keeps for devices.
const RESERVED: &str = "abstract as async await become box break const continue crate do dyn else \
    enum extern false final fn for gen if impl in let loop macro match mod move mut override priv \
    pub ref return self static struct super trait true try type typeof unsafe unsized use virtual \
    where while yield alloc clippy core diagnostic rustfmt std str test fuzz tests xtask aux con \
    nul prn";

pub(super) struct Name(String);

impl Name {
    pub(super) fn new(root: &Path, text: &str) -> Result<Self> {
        let is_word = |word: &str| {
            !word.is_empty() && word.bytes().all(|b| b.is_ascii_lowercase() || b.is_ascii_digit())
        };
        if !text.starts_with(|c: char| c.is_ascii_lowercase())
            || !text.split('-').all(is_word)
            || text.len() > LONGEST
        {
            return Err(format!(
                "{text:?} is not a valid name: use up to {LONGEST} lower-case letters, digits and \
                 single hyphens, beginning with a letter, as in acme-pay"
            )
            .into());
        }
        if text.starts_with("payloom") {
            return Err(format!("`{text}` is reserved: `payloom-` is added for you").into());
        }
        let is_port = matches!(text.as_bytes(), [b'c', b'o', b'm', n] | [b'l', b'p', b't', n] if n.is_ascii_digit());
        if is_port || RESERVED.split(' ').any(|word| word == text) {
            return Err(format!("`{text}` is reserved: choose another name").into());
        }
        let name = Self(text.to_owned());
        match name.holder(root)? {
            Some(holder) => Err(format!("`{text}` is taken by {holder}").into()),
            None => Ok(name),
        }
    }

    /// What already goes by this name.
    fn holder(&self, root: &Path) -> Result<Option<String>> {
        let mut paths = [self.folder(), self.page(), self.stand_in()].into_iter();
        if let Some(path) = paths.find(|path| root.join(path).symlink_metadata().is_ok()) {
            return Ok(Some(path));
        }
        let profile = format!("Profile::new(\"{}\"", self.0);
        let mut stand_ins = fs::read_dir(root.join(STAND_INS))?.flatten();
        let text_of = |folder: fs::DirEntry| fs::read_to_string(folder.path().join("mod.rs"));
        if stand_ins.any(|folder| text_of(folder).is_ok_and(|text| text.contains(&profile))) {
            return Ok(Some("a stand-in of the sandbox".to_owned()));
        }
        let keys = [self.0.clone(), format!("payloom-{}", self.0)];
        let manifest = read(root, "crates/payloom/Cargo.toml")?;
        let tables = manifest
            .split("\n[")
            .filter(|table| table.starts_with("features]") || table.starts_with("dependencies]"));
        let mut in_use =
            tables.flat_map(str::lines).filter_map(|line| line.split([' ', '.']).next());
        if in_use.any(|key| keys.iter().any(|ours| ours == key)) {
            return Ok(Some("a feature or dependency of the facade".to_owned()));
        }
        // The facade re-exports all of core, and a provider's module stands beside both.
        let endings =
            ["mod ", " as ", "use ", "::"].map(|start| format!("{start}{};", self.module()));
        for path in ["crates/payloom/src/lib.rs", "crates/core/src/lib.rs"] {
            let text = read(root, path)?;
            let mut items =
                text.lines().filter(|l| l.starts_with("pub ") || path.contains("payloom"));
            if items.any(|line| endings.iter().any(|ending| line.ends_with(ending))) {
                return Ok(Some(format!("`payloom::{}`", self.module())));
            }
        }
        Ok(None)
    }

    pub(super) fn as_str(&self) -> &str {
        &self.0
    }

    pub(super) fn module(&self) -> String {
        self.0.replace('-', "_")
    }

    pub(super) fn folder(&self) -> String {
        format!("crates/{}", self.0)
    }

    pub(super) fn stand_in(&self) -> String {
        format!("{STAND_INS}/{}", self.module())
    }

    pub(super) fn page(&self) -> String {
        format!("docs/providers/{}.md", self.0)
    }
}
