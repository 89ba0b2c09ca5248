//! What every part of one ledger shares.

use std::sync::{Arc, Mutex, PoisonError};

use payloom_core::{Clock, Error, PaymentProvider, Providers};
use tokio::sync::Notify;

use crate::error::{self, Result};
use crate::rules::{Configured, Directory, Origin};
use crate::settings::Settings;
use crate::store::Store;
use crate::time::Millis;

#[derive(Debug)]
pub(crate) struct Context {
    pub(crate) store: Store,
    pub(crate) providers: Providers,
    pub(crate) directory: Directory,
    pub(crate) settings: Settings,
    clock: Clock,
    /// These wake this process's workers before their next tick.
    pub(crate) polls: Notify,
    pub(crate) reports: Notify,
    pub(crate) events: Notify,
    write_error: Mutex<Option<String>>,
}

impl Context {
    pub(crate) fn new(
        store: Store,
        providers: Providers,
        settings: Settings,
        clock: Clock,
    ) -> Self {
        Self {
            store,
            directory: Directory::new(&providers),
            providers,
            settings,
            clock,
            polls: Notify::new(),
            reports: Notify::new(),
            events: Notify::new(),
            write_error: Mutex::default(),
        }
    }

    /// The provider called `name`, now or formerly.
    pub(crate) fn provider(&self, name: &str) -> Result<(&Configured, Arc<dyn PaymentProvider>)> {
        let provider = self.providers.provider(name)?;
        let configured = self.directory.provider(Origin { name, account: None });
        Ok((configured.ok_or_else(|| error::not_found(name))?, provider))
    }

    pub(crate) fn now(&self) -> Millis {
        self.clock.now().as_millisecond()
    }

    pub(crate) fn note_write(&self, error: Option<&Error>) {
        let message = error.map(|error| error.message().to_owned());
        *self.write_error.lock().unwrap_or_else(PoisonError::into_inner) = message;
    }

    pub(crate) fn write_error(&self) -> Option<String> {
        self.write_error.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
