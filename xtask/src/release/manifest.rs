//! The libraries of a workspace, and their Cargo features.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use serde_json::Value;
use xtask::output_of;

use crate::{Result, cargo};

/// A published library.
pub(super) struct Library {
    /// Its name in Rust.
    pub(super) name: String,
    features: BTreeMap<String, Vec<String>>,
}

/// The libraries of `workspace`, by package name.
pub(super) fn libraries(workspace: &Path) -> Result<BTreeMap<String, Library>> {
    let args = ["metadata", "--no-deps", "--format-version=1"];
    let metadata: Value =
        serde_json::from_str(&output_of(cargo().current_dir(workspace).args(args))?)?;
    let mut libraries = BTreeMap::new();
    for package in metadata["packages"].as_array().into_iter().flatten() {
        let mut targets = package["targets"].as_array().into_iter().flatten();
        if let Some(target) = targets.find(|target| target["kind"][0] == "lib")
            && package["publish"] != Value::Array(Vec::new())
        {
            let name = serde_json::from_value(target["name"].clone())?;
            let features = serde_json::from_value(package["features"].clone())?;
            let package = serde_json::from_value(package["name"].clone())?;
            libraries.insert(package, Library { name, features });
        }
    }
    if libraries.is_empty() {
        return Err(format!("{} has no library", workspace.display()).into());
    }
    Ok(libraries)
}

impl Library {
    /// The features that `today` lacks, or that turn on fewer others there.
    pub(super) fn lost_features(&self, today: &Self) -> Vec<String> {
        let mut lost = Vec::new();
        for feature in self.features.keys() {
            if !today.features.contains_key(feature) {
                lost.push(format!("the feature `{feature}` is gone"));
                continue;
            }
            for other in self.turned_on_by(feature).difference(&today.turned_on_by(feature)) {
                lost.push(format!("the feature `{feature}` no longer turns on `{other}`"));
            }
        }
        lost
    }

    fn turned_on_by<'a>(&'a self, feature: &'a str) -> BTreeSet<&'a str> {
        let (mut on, mut pending) = (BTreeSet::new(), vec![feature]);
        while let Some(feature) = pending.pop() {
            if let Some(others) = self.features.get(feature)
                && on.insert(feature)
            {
                pending.extend(others.iter().map(String::as_str));
            }
        }
        on
    }
}
