//! How a case ends.

use std::{any::Any, io};

use payloom_core::Error;

pub(crate) enum Stop {
    Failed(String),
    Skipped(&'static str),
    Unchecked(&'static str),
}

pub(crate) type Verdict<T = ()> = Result<T, Stop>;

impl From<String> for Stop {
    fn from(seen: String) -> Self {
        Self::Failed(seen)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(format!("it failed with {:?}: {error}", error.kind()))
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Failed(format!("the test gateway cannot run: {error}"))
    }
}

pub(crate) fn panic_text(panic: Box<dyn Any + Send>) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no message").to_owned()
}
