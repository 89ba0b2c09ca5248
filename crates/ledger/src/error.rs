//! The ledger's failures, as core's one error type.

pub(crate) use payloom_core::Result;
use payloom_core::{Error, ErrorKind, Outcome};

pub(crate) fn config(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::Config, message)
}

pub(crate) fn invalid(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::InvalidRequest, message)
}

pub(crate) fn conflict(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::Conflict, message).with_advice("This call changed nothing.")
}

pub(crate) fn not_found(what: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::NotFound, format!("the ledger has no {what}"))
}

pub(crate) fn unavailable(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Unavailable, format!("the ledger's database is unavailable: {cause}"))
        .with_outcome(Outcome::NotApplied)
        .with_advice("Make the same call again when it is back.")
}

pub(crate) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Unavailable, format!("the ledger's database is damaged: {cause}"))
        .with_outcome(Outcome::NotApplied)
        .with_retryable(false)
        .with_advice("Check that it is the right database, or restore it from a backup.")
}

/// For a failure after which the write may have been committed all the same.
pub(crate) fn uncertain(error: Error) -> Error {
    error.with_outcome(Outcome::Unknown)
}

pub(crate) fn store(error: sqlx::Error) -> Error {
    let Some(refusal) = error.as_database_error() else {
        return match error {
            sqlx::Error::ColumnDecode { index, .. } => {
                damaged(format_args!("column {index} of a row has the wrong type"))
            }
            _ => unavailable(error),
        };
    };
    // The error itself is not kept as a source: PostgreSQL's detail can quote a whole row.
    let message = refusal.message();
    match (sqlite_code(&error), refusal.code().as_deref()) {
        (Some(11 | 26), _) | (None, Some("XX001" | "XX002")) => damaged(message),
        (Some(13), _) | (None, Some("53100")) => {
            unavailable(message).with_advice("Free some disk space, then make the same call again.")
        }
        (Some(5 | 6), _) | (None, Some("55P03")) => unavailable("it is locked by another writer"),
        (None, Some("28000" | "28P01" | "3D000" | "42501")) => {
            config(format!("the ledger's database refused us: {message}"))
        }
        _ => unavailable(message),
    }
}

/// SQLite's primary result code, if the error is SQLite's.
pub(crate) fn sqlite_code(error: &sqlx::Error) -> Option<i32> {
    let refusal = error.as_database_error()?;
    #[cfg(feature = "postgres")]
    if refusal.try_downcast_ref::<sqlx::postgres::PgDatabaseError>().is_some() {
        return None;
    }
    Some(refusal.code()?.parse::<i32>().ok()? & 0xff)
}
