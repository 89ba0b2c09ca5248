use std::fmt;

use crate::verdict::{Stop, Verdict};

/// What became of each case. `Display` writes one line a case, and the failures in full.
#[derive(Debug, Clone, Default)]
#[must_use = "call `assert_passed`, or no failure will fail the test"]
pub struct Report {
    passed: Vec<&'static str>,
    skipped: Vec<(&'static str, &'static str)>,
    unchecked: Vec<(&'static str, &'static str)>,
    failures: Vec<Failure>,
}

impl Report {
    pub(crate) fn add(&mut self, case: &'static str, mend: &'static str, verdict: Verdict) {
        match verdict {
            Ok(()) => self.passed.push(case),
            Err(Stop::Skipped(reason)) => self.skipped.push((case, reason)),
            Err(Stop::Unchecked(reason)) => self.unchecked.push((case, reason)),
            Err(Stop::Failed(seen)) => self.failures.push(Failure { case, seen, mend }),
        }
    }

    /// Prints the report, which `cargo test -- --nocapture` shows.
    ///
    /// # Panics
    /// With the report, if any case failed.
    #[track_caller]
    pub fn assert_passed(&self) {
        assert!(self.failures.is_empty(), "the conformance suite failed\n{self}");
        println!("{self}");
    }

    /// The names of the cases that passed.
    pub fn passed(&self) -> impl Iterator<Item = &str> {
        self.passed.iter().copied()
    }

    /// The names of the cases that do not apply to this provider.
    pub fn skipped(&self) -> impl Iterator<Item = &str> {
        self.skipped.iter().map(|&(case, _)| case)
    }

    /// The names of the optional cases that did not run: those for payees, error codes and
    /// timeouts. The provider may have no use for them, or the fixture may lack what they need.
    /// Later releases may add to these.
    pub fn unchecked(&self) -> impl Iterator<Item = &str> {
        self.unchecked.iter().map(|&(case, _)| case)
    }

    /// The cases that failed.
    pub fn failures(&self) -> &[Failure] {
        &self.failures
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for case in &self.passed {
            writeln!(f, "ok       {case}")?;
        }
        for (case, reason) in &self.skipped {
            writeln!(f, "skipped  {case}: {reason}")?;
        }
        for (case, reason) in &self.unchecked {
            writeln!(f, "not run  {case}: {reason}")?;
        }
        for failure in &self.failures {
            writeln!(f, "FAILED   {failure}")?;
        }
        let (passed, skipped) = (self.passed.len(), self.skipped.len());
        write!(f, "{passed} passed, {skipped} skipped, {} failed", self.failures.len())?;
        match self.unchecked.len() {
            0 => Ok(()),
            unchecked => write!(f, ", {unchecked} not run"),
        }
    }
}

/// One failed case. `Display` gives its name, what was seen and what to mend.
#[derive(Debug, Clone)]
pub struct Failure {
    case: &'static str,
    seen: String,
    mend: &'static str,
}

impl Failure {
    /// The case's name, such as `lost_reply_does_not_move_money_twice`.
    pub fn case(&self) -> &str {
        self.case
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n    seen: {}\n    mend: {}", self.case, self.seen, self.mend)
    }
}
