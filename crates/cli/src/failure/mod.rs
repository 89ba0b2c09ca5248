//! Why a command failed, and the exit status that says so.

mod report;

use std::io;

use payloom::{Error, ErrorKind, Outcome};
use serde::{Serialize, Serializer};

use crate::output::Step;

pub(crate) type Result<T = ()> = std::result::Result<T, Failure>;

const FAILED: u8 = 1;
pub(crate) const USAGE: u8 = 2;
const UNKNOWN: u8 = 3;
pub(crate) const DIFFERENCES: u8 = 4;

const INTERRUPTED: &str = "interrupted";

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
    #[serde(serialize_with = "command_alone")]
    next: Option<Step>,
    /// What the user was doing, where `message` alone would start in the middle of the story.
    #[serde(skip)]
    opening: Option<String>,
    /// What to do. In JSON, this and `opening` are part of `message`.
    #[serde(skip)]
    advice: String,
    /// Whether the line breaks in `message` are ours.
    #[serde(skip)]
    laid_out: bool,
}

fn command_alone<S: Serializer>(
    next: &Option<Step>,
    to: S,
) -> std::result::Result<S::Ok, S::Error> {
    next.as_ref().map(|step| &step.command).serialize(to)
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
            opening: None,
            advice: String::new(),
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

    /// A mistake in a file, whose `text` may have several lines and is safe to print.
    pub(crate) fn laid_out(kind: ErrorKind, text: &str) -> Self {
        let mut failure = Self::arguments(text);
        failure.0.kind = Kind::Library(kind);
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

    /// A request to stop came during a call that cannot be taken back.
    pub(crate) fn interrupted() -> Self {
        Self::unknown(INTERRUPTED, "interrupted before the reply came")
            .and("The outcome is unknown.")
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

    /// The temporary file that holds a long report failed.
    pub(crate) fn unspooled(error: &io::Error, changed_something: bool) -> Self {
        let failure = Self::io("cannot hold the differences in a temporary file", error)
            .and("Set TMPDIR to a folder with room, or use --csv, which needs none.");
        if changed_something { failure.leaving_doubt() } else { failure }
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
        self.is_about("order_id") && !self.is_conflict()
    }

    pub(crate) fn is_about(&self, field: &str) -> bool {
        self.0.field.as_deref() == Some(field)
    }

    pub(crate) fn is_interruption(&self) -> bool {
        matches!(self.0.kind, Kind::Own(INTERRUPTED))
    }

    pub(crate) fn is_conflict(&self) -> bool {
        matches!(self.0.kind, Kind::Library(ErrorKind::Conflict))
    }

    pub(crate) fn is_unsupported(&self) -> bool {
        matches!(self.0.kind, Kind::Library(ErrorKind::Unsupported))
    }

    pub(crate) fn is_retryable(&self) -> bool {
        self.0.retryable
    }

    pub(crate) fn is_unknown(&self) -> bool {
        self.0.outcome == Outcome::Unknown
    }

    /// Adds a sentence to the message.
    pub(crate) fn and(mut self, sentence: &str) -> Self {
        self.0.advice = sentences([&self.0.advice, sentence]);
        self
    }

    /// Puts `opening` first, and shows the message as its cause.
    pub(crate) fn opening_with(mut self, opening: String) -> Self {
        self.0.opening = Some(opening);
        self
    }

    /// Replaces the advice so far. The library's is for programs.
    pub(crate) fn advising(mut self, advice: &str) -> Self {
        advice.clone_into(&mut self.0.advice);
        self
    }

    pub(crate) fn with_next(self, command: String) -> Self {
        self.with_step(Step::new("", command))
    }

    pub(crate) fn with_step(mut self, step: Step) -> Self {
        self.0.next = Some(step);
        self
    }

    /// As [`with_step`](Self::with_step), unless there is a next command already.
    pub(crate) fn or_step(mut self, step: Step) -> Self {
        self.0.next.get_or_insert(step);
        self
    }

    /// As [`or_step`](Self::or_step), if the ledger refused for what it holds or lacks.
    pub(crate) fn if_refused(self, step: Step) -> Self {
        match self.0.kind {
            Kind::Library(ErrorKind::Conflict | ErrorKind::NotFound) => self.or_step(step),
            _ => self,
        }
    }
}

/// Joins two texts, with a full stop between them.
fn sentences([first, second]: [&str; 2]) -> String {
    let joint = match (first, second) {
        ("", _) | (_, "") => "",
        _ if first.ends_with('.') => " ",
        _ => ". ",
    };
    format!("{first}{joint}{second}")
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
        let cause = error.clone().with_advice("").to_string();
        let advice = error.to_string().strip_prefix(&cause).unwrap_or_default().to_owned();
        let cause = cause.strip_suffix(". ").unwrap_or(&cause).to_owned();
        let mut failure = Self::new(Kind::Library(error.kind()), exit_status, cause).and(&advice);
        failure.0.retryable = error.is_retryable();
        failure.0.field = error.field().map(str::to_owned);
        failure.0.provider_code = error.provider_code().map(str::to_owned);
        failure.0.provider_message = error.provider_message().map(str::to_owned);
        failure.0.http_status = error.http_status();
        failure
    }
}
