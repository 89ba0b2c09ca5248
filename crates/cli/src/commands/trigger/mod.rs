//! `trigger`.

pub(super) mod controls;
mod hints;
mod request;

pub(crate) use self::request::Args;
use self::{
    hints::Hints,
    request::{Step, Target},
};
use crate::{
    failure::{Failure, Result},
    output::Output,
    setup::Setup,
};

impl Args {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let (path, body) = self.control()?;
        let answer = controls::call(self.addr, &path, Some(&body)).await;
        let answer = answer.ok_or_else(|| controls::absent(self.addr))?;
        let hints = Hints::new(&self, setup).await;
        if !answer.is_done {
            let message = answer.text("message").unwrap_or_else(|| "the sandbox refused".into());
            let failure = Failure::failed("sandbox_refused", message);
            return Err(match hints {
                Some(hints) => hints.explain(failure, &answer).await,
                None => failure,
            });
        }
        let fields = [
            ("Order", self.order.clone()),
            ("State", answer.text("state")),
            ("Paid", answer.text("paid_amount")),
            ("Refund", answer.text("refund_ref")),
            ("Answer", (self.step == Step::Control).then(|| answer.body.to_string())),
            ("Armed", self.armed()),
        ];
        out.result(&answer.body, &fields);
        out.suggest(hints.iter().flat_map(|hints| hints.after(&answer)));
        Ok(())
    }

    /// What a fault now waits for.
    fn armed(&self) -> Option<String> {
        let what = match self.step.target() {
            Target::Requests => "request",
            Target::Callbacks => "callback",
            _ => return (self.step == Step::ClearFaults).then(|| "nothing".to_owned()),
        };
        let what = match self.times {
            Some(times @ 2..) => format!("{times} {what}s"),
            _ => what.to_owned(),
        };
        let on = self.on.as_ref().map(|endpoint| format!(" to {endpoint}")).unwrap_or_default();
        Some(format!("{}, for the next {what}{on} at {}", self.step.word(), self.name.as_ref()?))
    }
}
