//! The one error type.

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why the sandbox did not do what it was asked. A control that fails changes nothing.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The kinds of [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// A provider name, amount, address or setting is not valid.
    InvalidInput,
    /// The provider has no such order.
    NotFound,
    /// This provider, or this kind of order, has no such step.
    Unsupported,
    /// The order's state does not allow the step.
    WrongState,
    /// A callback was not acknowledged: it was dropped, given up on, or the time limit passed.
    NotAcknowledged,
    /// The server could not listen, or a receiver could not be reached.
    Network,
}

impl Error {
    /// For a stand-in that refuses a setting or a control.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { kind, message }
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    /// What kind of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}
