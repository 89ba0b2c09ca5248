//! Building with the providers whose features are on.

use payloom_core::{Providers, Result};

use crate::{Config, Registry, builtin};

impl Registry {
    /// A registry of the providers and sinks whose features are on.
    pub fn new() -> Self {
        builtin::register_all(Self::empty(builtin::KINDS))
    }
}

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}

impl Config {
    /// Makes every provider and sink, from the types whose features are on. For other types use
    /// [`Registry::build`], whose errors these are.
    pub fn build(&self) -> Result<Providers> {
        Registry::new().build(self)
    }
}
