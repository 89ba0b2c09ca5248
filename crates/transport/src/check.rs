//! Checks of the connection and the clock.

use payloom_core::diagnostics::{Check, Topic, Verdict};

use crate::{Request, Transport, attempt::Attempt};

/// `Date` is written in whole seconds and takes time to arrive, so less than this means nothing.
const NOTABLE_SECONDS: u64 = 30;

/// Words for a clock that is `lead` seconds ahead of the provider's, if that is worth a mention.
pub(crate) fn clock_fault(lead: i64) -> Option<String> {
    let (seconds, side) = (lead.unsigned_abs(), if lead > 0 { "ahead of" } else { "behind" });
    (seconds >= NOTABLE_SECONDS).then(|| format!("our clock is {seconds} s {side} the provider's"))
}

impl Transport {
    /// Sends one unsigned `GET` for `path`, to see whether the provider answers and whether its
    /// `Date` agrees with our clock. Any status below 500 but a proxy's 407 is an answer.
    pub async fn check_connection(&self, path: &str) -> Vec<Check> {
        let mut attempt = Attempt::new(self.kind, "connection check", 1);
        let reply = self.send(&Request::get(path), self.timeout, &mut attempt).await;
        let (verdict, detail) = match &reply {
            Ok(reply) if reply.status() == 407 => {
                (Verdict::Failed, reply.error().message().to_owned())
            }
            Ok(reply) => {
                let status = reply.status();
                let verdict =
                    if status.is_server_error() { Verdict::Failed } else { Verdict::Passed };
                (verdict, format!("{} answers (HTTP {})", self.base.as_str(), status.as_u16()))
            }
            Err(error) => (Verdict::Failed, error.message().to_owned()),
        };
        let clock = match reply.ok().and_then(|reply| reply.clock_lead(self.now())).map(clock_fault)
        {
            None => (Verdict::NotChecked, "no reply gave the provider's time".to_owned()),
            Some(None) => {
                (Verdict::Passed, format!("within {NOTABLE_SECONDS} s of the provider's"))
            }
            Some(Some(fault)) => (Verdict::Failed, fault),
        };
        vec![
            Check::new(Topic::Reachability, verdict, detail),
            Check::new(Topic::Clock, clock.0, clock.1),
        ]
    }
}
