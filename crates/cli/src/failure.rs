//! Why a command failed, and the exit status that says so.

use std::{env, io, process::ExitCode};

use payloom::{Error, ErrorKind, Outcome};
use serde::Serialize;

use crate::output::Output;

pub(crate) type Result<T = ()> = std::result::Result<T, Failure>;

const FAILED: u8 = 1;
pub(crate) const USAGE: u8 = 2;
const UNKNOWN: u8 = 3;

pub(crate) struct Failure(Box<Details>);

/// The `error` object of `--json`.
#[derive(Serialize)]
struct Details {
    kind: Kind,
    outcome: Outcome,
    exit_status: u8,
    message: String,
    retryable: bool,
    field: Option<String>,
    provider_code: Option<String>,
    provider_message: Option<String>,
    http_status: Option<u16>,
    /// The command to run next.
    next: Option<String>,
    /// Whether the line breaks in `message` are ours.
    #[serde(skip)]
    laid_out: bool,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Kind {
    Library(ErrorKind),
    Own(&'static str),
}

impl Failure {
    fn new(kind: Kind, exit_status: u8, message: String) -> Self {
        Self(Box::new(Details {
            kind,
            outcome: if exit_status == UNKNOWN { Outcome::Unknown } else { Outcome::NotApplied },
            exit_status,
            message,
            retryable: false,
            field: None,
            provider_code: None,
            provider_message: None,
            http_status: None,
            next: None,
            laid_out: false,
        }))
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(Kind::Own("usage"), USAGE, message.into())
    }

    /// The argument parser's complaint, which has several lines.
    pub(crate) fn arguments(text: &str) -> Self {
        let mut failure = Self::usage(text);
        failure.0.laid_out = true;
        failure
    }

    pub(crate) fn config(message: impl Into<String>) -> Self {
        Self::new(Kind::Library(ErrorKind::Config), USAGE, message.into())
    }

    pub(crate) fn not_found(message: impl Into<String>) -> Self {
        Self::new(Kind::Library(ErrorKind::NotFound), FAILED, message.into())
    }

    /// Nothing was applied.
    pub(crate) fn failed(kind: &'static str, message: impl Into<String>) -> Self {
        Self::new(Kind::Own(kind), FAILED, message.into())
    }

    /// Something may have been applied.
    pub(crate) fn unknown(kind: &'static str, message: impl Into<String>) -> Self {
        Self::new(Kind::Own(kind), UNKNOWN, message.into())
    }

    pub(crate) fn io(what: &str, error: &io::Error) -> Self {
        Self::failed("io", format!("{what}: {error}"))
    }

    /// Status 1 promises that nothing was applied, so it is not for a lost result.
    pub(crate) fn unwritten(error: &io::Error, changed_something: bool) -> Self {
        if changed_something {
            Self::unknown("io", format!("the command ran, but its result was not written: {error}"))
        } else {
            Self::io("cannot write to standard output", error)
        }
    }

    /// The error of a call that only reads, and so applied nothing however it failed.
    pub(crate) fn of_query(error: Error) -> Self {
        match error.outcome() {
            Outcome::NotApplied => error.into(),
            Outcome::Unknown => {
                error.with_outcome(Outcome::NotApplied).with_advice("Ask again later.").into()
            }
        }
    }

    /// For a failure to learn what became of an order. Status 1 would be read as "it was not
    /// applied", though an earlier call may have paid it. A user's mistake stays one.
    pub(crate) fn leaving_doubt(mut self) -> Self {
        if self.0.exit_status == FAILED {
            (self.0.exit_status, self.0.outcome) = (UNKNOWN, Outcome::Unknown);
        }
        self
    }

    /// Whether a create stopped because it could not tell if its id already has an order.
    pub(crate) fn left_id_unchecked(&self) -> bool {
        self.0.field.as_deref() == Some("order_id") && !self.is_conflict()
    }

    pub(crate) fn is_conflict(&self) -> bool {
        matches!(self.0.kind, Kind::Library(ErrorKind::Conflict))
    }

    pub(crate) fn is_unknown(&self) -> bool {
        self.0.outcome == Outcome::Unknown
    }

    /// Adds a sentence to the message.
    pub(crate) fn and(mut self, sentence: &str) -> Self {
        let stop = if self.0.message.ends_with('.') { "" } else { "." };
        self.0.message = format!("{}{stop} {sentence}", self.0.message);
        self
    }

    pub(crate) fn with_next(mut self, command: String) -> Self {
        self.0.next = Some(command);
        self
    }

    /// As [`with_next`](Self::with_next), unless there is a next command already.
    pub(crate) fn or_next(mut self, command: String) -> Self {
        self.0.next.get_or_insert(command);
        self
    }

    /// Prints it on standard error.
    pub(crate) fn report(self, out: &mut Output) -> ExitCode {
        #[derive(Serialize)]
        struct Line<'a> {
            error: &'a Details,
        }

        let mut error = *self.0;
        error.message = without_passwords(error.message);
        error.field = error.field.map(without_passwords);
        error.next = error.next.map(without_passwords);
        if out.is_json() {
            out.error_object(&Line { error: &error });
        } else {
            let mut lines = error.message.split(|c| error.laid_out && c == '\n');
            out.error(lines.next().unwrap_or_default());
            lines.for_each(|line| out.aside(line));
            if let Some(next) = &error.next {
                out.aside(&format!("  {next}"));
            }
        }
        ExitCode::from(error.exit_status)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let from_provider = error.http_status().is_some() || error.provider_code().is_some();
        let exit_status = match error.kind() {
            _ if error.outcome() == Outcome::Unknown => UNKNOWN,
            ErrorKind::Config => USAGE,
            ErrorKind::InvalidRequest | ErrorKind::Unsupported if !from_provider => USAGE,
            _ => FAILED,
        };
        let mut failure = Self::new(Kind::Library(error.kind()), exit_status, error.to_string());
        failure.0.retryable = error.is_retryable();
        failure.0.field = error.field().map(str::to_owned);
        failure.0.provider_code = error.provider_code().map(str::to_owned);
        failure.0.provider_message = error.provider_message().map(str::to_owned);
        failure.0.http_status = error.http_status();
        failure
    }
}

/// A database URL given in the wrong place is quoted back as an unknown argument, name or file.
fn without_passwords(message: String) -> String {
    env::args_os().fold(message, |message, argument| {
        let argument = argument.to_string_lossy();
        match argument.split_once("://") {
            Some((_, rest)) if rest.contains('@') || rest.contains("password=") => {
                message.replace(rest, "<hidden>")
            }
            _ => message,
        }
    })
}
