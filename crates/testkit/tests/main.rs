//! The suite, run on providers and sinks that are broken on purpose.

mod cards;
mod cards_fixture;
mod providers;
mod refunder;
mod sinks;
mod statements;
mod transfers;
mod vouchers;

use payloom_testkit::Report;

/// Fails unless `case` is among the report's failures, with words that include `seen`.
#[track_caller]
fn assert_caught(report: &Report, case: &str, seen: &str) {
    let failure = report.failures().iter().find(|failure| failure.case() == case);
    let text = failure.unwrap_or_else(|| panic!("`{case}` missed the flaw:\n{report}")).to_string();
    assert!(text.starts_with(case) && text.contains(seen) && text.contains("mend: "), "{text}");
}
