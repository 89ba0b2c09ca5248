//! A gateway's error codes, and what a provider or sink must make of them.

use std::fmt::Debug;

use payloom_core::{Error, ErrorKind, Outcome, Result};

use crate::runner::{Case, Run, Stop, Verdict, ensure, failed};

pub(crate) const fn known_case<S>(run: Run<S>) -> Case<S> {
    let mend = "Map each code to the kind and outcome in the profile, and keep it with \
                `Error::with_provider_code`. A code is `NotApplied` only if nothing can have happened.";
    Case { name: "error_codes_keep_their_meaning", mend, run }
}

pub(crate) const fn unknown_case<S>(run: Run<S>) -> Case<S> {
    let mend = "Gateways add codes without notice. End the `match` with an error that keeps the \
                code, by `Error::with_provider_code`, and never with `Ok(None)`.";
    Case { name: "unknown_error_code_is_kept", mend, run }
}

/// The words that go with a code.
pub(crate) const WORDS: &str = "see the manual";

#[derive(Debug, Clone, Default)]
pub(crate) struct Codes(Vec<(String, ErrorKind, Outcome)>);

impl Codes {
    pub(crate) fn new<'a>(all: impl IntoIterator<Item = (&'a str, ErrorKind, Outcome)>) -> Self {
        Self(all.into_iter().map(|(code, kind, outcome)| (code.into(), kind, outcome)).collect())
    }

    /// The index of each listed code, or of the one that the kit makes up.
    pub(crate) fn indexes(&self, listed: bool) -> Verdict<Vec<usize>> {
        match (self.0.len(), listed) {
            (0, _) => Err(Stop::Skipped("the profile needs `with_error_codes`")),
            (count, true) => Ok((0..count).collect()),
            (count, false) => Ok(vec![count]),
        }
    }

    /// The code at `index`. Past the end it is one that no gateway has, shaped like this one's.
    pub(crate) fn code(&self, index: usize) -> &str {
        let all = |holds: fn(u64) -> bool| self.0.iter().all(|row| row.0.parse().is_ok_and(holds));
        match self.0.get(index) {
            Some((code, ..)) => code,
            None if all(|number| (400..600).contains(&number)) => "499",
            None if all(|_| true) => "987654",
            None => "unheard_of",
        }
    }

    /// Fails unless `result` is the error that the code at `index` stands for.
    pub(crate) fn check<T: Debug>(&self, index: usize, result: Result<T>) -> Verdict {
        let error = failed(result)?;
        ensure(keeps(&error, self.code(index)), || format!("the code is not kept: {error}"))?;
        let Some(&(_, kind, outcome)) = self.0.get(index) else { return Ok(()) };
        let given = (error.kind(), error.outcome());
        ensure(given == (kind, outcome), || {
            format!("it gave {given:?}, and must give {:?}: {error}", (kind, outcome))
        })
    }
}

/// Some gateways have no codes but their HTTP statuses.
fn keeps(error: &Error, code: &str) -> bool {
    match error.provider_code() {
        Some(kept) => kept == code,
        None => error.http_status().is_some_and(|status| status.to_string() == code),
    }
}
