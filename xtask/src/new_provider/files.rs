//! Reading and writing in the workspace, with errors that name the file.

use std::{fs, path::Path};

use crate::Result;

pub(super) fn read(root: &Path, path: &str) -> Result<String> {
    fs::read_to_string(root.join(path)).map_err(|e| format!("cannot read {path}: {e}").into())
}

pub(super) fn write(root: &Path, path: &str, bytes: &[u8]) -> Result {
    let file = root.join(path);
    let written = fs::create_dir_all(file.parent().unwrap_or(root));
    Ok(written
        .and_then(|()| fs::write(file, bytes))
        .map_err(|e| format!("cannot write {path}: {e}"))?)
}
