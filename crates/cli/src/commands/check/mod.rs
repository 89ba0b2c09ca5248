//! `check`.

mod ledger;
mod line;

use payloom::{
    Config, Providers,
    diagnostics::{Check, Topic, Verdict},
};

use self::line::{Finding, Line};
use crate::{
    failure::{Failure, Result},
    output::{Output, Table, text},
    setup::{self, Available, Setup},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Check only these providers and sinks
    #[arg(value_name = "NAME")]
    names: Vec<String>,
}

impl Args {
    pub(crate) async fn run(mut self, setup: &Setup, out: &mut Output) -> Result {
        let config = setup.config()?;
        let everything = self.names.is_empty();
        if everything {
            self.names.extend(config.provider_names().chain(config.sink_names()).map(Into::into));
        }
        if self.names.is_empty() {
            let file = setup.config.display();
            return Err(Failure::config(format!("{file} has no providers and no sinks")));
        }
        // All at once, so that providers that do not answer are waited for only once.
        let mut running = Vec::new();
        for name in self.names {
            running.push((tokio::spawn(check(config.select(&[&name])?)), name));
        }

        let (mut lines, mut steps, mut misconfigured) = (Vec::new(), Vec::new(), false);
        for (task, name) in running {
            let cut_short = |_| Failure::failed("check_failed", format!("{name} was not checked"));
            for Check { topic, verdict, detail, .. } in task.await.map_err(cut_short)? {
                misconfigured |= (topic, verdict) == (Topic::Configuration, Verdict::Failed);
                let (name, topic) = (Some(name.clone()), text::name(&topic));
                lines.push(Line { name, topic, verdict: verdict.into(), detail });
            }
        }
        if everything {
            let layouts =
                config.provider_names().try_for_each(|it| config.statement_layout(it).map(drop));
            // Names may clash only when they come together.
            match layouts.and(config.ledger_settings()).and_then(|_| Available::of(&config)) {
                Err(error) => {
                    misconfigured = true;
                    let (topic, detail) =
                        (text::name(&Topic::Configuration), error.message().into());
                    lines.push(Line { name: None, topic, verdict: Verdict::Failed.into(), detail });
                }
                Ok(all) if setup.has_ledger() => {
                    let (of_ledger, waiting) = ledger::check(setup, &all).await?;
                    lines.extend(of_ledger);
                    steps = waiting;
                }
                Ok(_) => {}
            }
        }

        let count =
            |verdict| lines.iter().filter(|line| line.verdict == Finding::Checked(verdict)).count();
        let [passed, failed, left] =
            [Verdict::Passed, Verdict::Failed, Verdict::NotChecked].map(count);
        let summary = format!("checks: {passed} passed, {failed} failed, {left} could not be made");
        let summary = if steps.is_empty() { summary } else { summary + ", and work waits for you" };
        let first = lines.iter().find(|line| line.verdict == Verdict::Failed.into());
        let first = first.map(|line| format!("{summary}. The first failure: {}", line.detail));
        Table::print(lines, out);
        out.suggest(steps);
        match first {
            None => out.hint(&summary),
            Some(message) if misconfigured => return Err(Failure::config(message)),
            Some(message) => return Err(Failure::failed("check_failed", message)),
        }
        Ok(())
    }
}

/// Checks the one provider or sink in `config`.
async fn check(config: Config) -> Vec<Check> {
    let only = match config.build() {
        Ok(only) => only,
        Err(error) => {
            let detail = "this needs a working configuration";
            let rest = [Topic::Reachability, Topic::Clock, Topic::Credentials];
            let mut checks =
                vec![Check::new(Topic::Configuration, Verdict::Failed, error.message())];
            checks.extend(rest.map(|topic| Check::new(topic, Verdict::NotChecked, detail)));
            return checks;
        }
    };
    let mut checks = vec![Check::new(Topic::Configuration, Verdict::Passed, describe(&only))];
    if let Some(diagnostics) = setup::diagnostics(&only) {
        checks.extend(diagnostics.check().await);
    }
    checks
}

fn describe(only: &Providers) -> String {
    let providers = only.providers().map(|(_, provider)| format!("{} provider", provider.kind()));
    providers.chain(only.sinks().map(|(_, sink)| format!("{} sink", sink.kind()))).collect()
}
