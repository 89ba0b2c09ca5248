//! The ledger's failures, as core's one error type.

pub(crate) use payloom_core::Result;
use payloom_core::{Error, ErrorKind, Outcome};

/// PostgreSQL's state for a write that a standby, or a primary that was demoted, refuses.
pub(crate) const READ_ONLY: &str = "25006";

pub(crate) const INSTEAD_OF_OPTIONS: &str = "Take the options out of the URL. Set them with \
    `ALTER ROLE … SET`, or in the pooler's `connect_query`.";

pub(crate) fn config(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::Config, message)
}

pub(crate) fn url_parameter(name: &str, fault: impl std::fmt::Display) -> Error {
    config(format!("the database URL's `{name}` {fault}")).with_field(name)
}

pub(crate) fn invalid(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::InvalidRequest, message)
}

pub(crate) fn conflict(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::Conflict, message).with_advice("This call changed nothing.")
}

#[cfg(feature = "sqlite")]
pub(crate) fn in_use() -> Error {
    conflict("the ledger is in use: stop every process that has it open")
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

/// Whether one row may be the cause, so that the same statement can succeed without it.
pub(crate) fn may_be_one_rows(error: &Error) -> bool {
    error.kind() == ErrorKind::Unavailable && !error.is_retryable()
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
        (None, Some("3F000")) => {
            config("the ledger's `search_path` names no schema that exists and that it may use")
        }
        (Some(8), _) => unavailable(message)
            .with_advice("Check the file's permissions, and that the URL has no `mode=ro`."),
        (None, Some(READ_ONLY)) => {
            unavailable("it is read-only, like a standby or a former primary")
        }
        (None, Some("08P01" | "42P05" | "26000")) => from_pooler(message),
        (Some(18 | 19), _) => refused_row(message),
        // Data, constraints, limits, and what a trigger raises.
        (None, Some(state)) if matches!(state.get(..2), Some("22" | "23" | "54" | "P0")) => {
            refused_row(message)
        }
        _ => unavailable(message),
    }
}

fn refused_row(message: &str) -> Error {
    Error::new(ErrorKind::Unavailable, format!("the ledger's database refused a row: {message}"))
        .with_outcome(Outcome::NotApplied)
        .with_retryable(false)
        .with_advice("Look for an overlong id, or a constraint or trigger on the ledger's tables.")
}

/// PgBouncer gives every refusal one state, so only its words tell a setting from an outage.
fn from_pooler(message: &str) -> Error {
    let has = |words: &[&str]| words.iter().any(|words| message.contains(words));
    let advice = if has(&["parameter: options", "parameter in options"]) {
        INSTEAD_OF_OPTIONS
    } else if has(&["unsupported startup parameter"]) {
        "Add that parameter to the pooler's `ignore_startup_parameters`."
    } else if has(&["statement pooling"]) {
        "Set the pooler's `pool_mode` to `session` or `transaction`."
    } else if has(&["prepared statement"]) {
        "Add `statement-cache-capacity=0` to the URL, or set the pooler's `pool_mode` to `session`."
    } else if has(&["no such database"]) {
        "Check the database's name against the pooler's `[databases]`."
    } else if has(&["authentication failed", "no such user"]) {
        "Check the user and password against the pooler's `auth_file`."
    } else if has(&["SSL required"]) {
        "The pooler's `client_tls_sslmode` asks for TLS: check the URL's `sslmode`."
    } else {
        return unavailable(message);
    };
    config(format!("the pooler of the ledger's database refused us: {message}")).with_advice(advice)
}

/// Whether the error is PostgreSQL's, with this SQLSTATE.
#[cfg(feature = "postgres")]
pub(crate) fn has_state(error: &sqlx::Error, state: &str) -> bool {
    error.as_database_error().and_then(|refusal| refusal.code()).is_some_and(|code| code == state)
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
