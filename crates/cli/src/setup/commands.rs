//! Commands for the user to paste, which lead to the same configuration and ledger.

use std::{env, path::Path};

use payloom::Direction;

use super::{DEFAULT_CONFIG, Setup};
use crate::output::{
    Step,
    text::{option, without_password},
};

const PASSWORD_LEFT_OUT: &str = "The database's password is not shown: put it in PGPASSWORD.";
const URL_LEFT_OUT: &str = "The database's URL is not shown: put it in PAYLOOM_DATABASE.";

impl Setup {
    /// `payloom WORDS`, with the global options that it needs.
    pub(crate) fn command(&self, words: &str) -> String {
        self.step("", words).command
    }

    /// That command, after a `label` that says when to run it.
    pub(crate) fn step(&self, label: impl Into<String>, words: &str) -> Step {
        let mut step = Step::new(label, format!("payloom {words}"));
        if self.config != Path::new(DEFAULT_CONFIG) || env::var_os("PAYLOOM_CONFIG").is_some() {
            step.command += &format!(" {}", option("--config", &self.config.to_string_lossy()));
        }
        if let Some(url) = &self.database {
            let (database, caveat) = database_option(url);
            step.command += &format!(" {database}");
            step.caveat = caveat;
        }
        step
    }

    /// Asks the provider `name` what became of an order.
    pub(crate) fn status_step(
        &self,
        label: &str,
        (name, direction, id): (&str, Direction, &str),
        no_ledger: bool,
    ) -> Step {
        let payout = if direction == Direction::Payout { " --payout" } else { "" };
        let direct = if no_ledger { " --no-ledger" } else { "" };
        self.step(label, &format!("status {name} {}{payout}{direct}", option("--order", id)))
    }

    /// `payloom WORDS --order ID`.
    pub(crate) fn order_step(&self, label: impl Into<String>, words: &str, id: &str) -> Step {
        self.step(label, &format!("{words} {}", option("--order", id)))
    }
}

/// The option is never left out. Pasted without it, a command would act on the default ledger,
/// where the same review id is another review.
fn database_option(url: &str) -> (String, Option<&'static str>) {
    let variable = r#"--database "$PAYLOOM_DATABASE""#.to_owned();
    match without_password(url) {
        Some(safe) if safe == url => (option("--database", url), None),
        _ if env::var("PAYLOOM_DATABASE").is_ok_and(|set| set == url) => (variable, None),
        Some(safe) => (option("--database", &safe), Some(PASSWORD_LEFT_OUT)),
        None => (variable, Some(URL_LEFT_OUT)),
    }
}
