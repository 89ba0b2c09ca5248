//! Things that go wrong on purpose: once, or at a standing rate.

use std::time::Duration;

use crate::error::{Error, Result};

/// One thing that goes wrong with a provider's next request or callback.
///
/// Hand it to [`Sandbox::inject`](crate::Sandbox::inject). Faults are used up in the order they
/// were injected, one for each request or callback. Their delays are in real time.
///
/// ```
/// # use payloom_sandbox::{Fault, Sandbox};
/// # fn arm(sandbox: &Sandbox) -> Result<(), payloom_sandbox::Error> {
/// sandbox.inject("wallets", Fault::lose_reply().on("payout/create"))?;
/// sandbox.inject("exchange", Fault::bad_gateway().after_applying().times(2))?;
/// sandbox.inject("oc", Fault::repeat_callback())?;
/// # Ok(())
/// # }
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Fault {
    pub(crate) effect: Effect,
    pub(crate) endpoint: Option<String>,
    pub(crate) times: u32,
    pub(crate) after_applying: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Effect {
    Request(RequestFault),
    Callback(CallbackFault),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum RequestFault {
    Hangup,
    Delay(Duration),
    RateLimited(u64),
    Conflict,
    BadGateway,
    Reply(u16, String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum CallbackFault {
    Drop,
    Repeat,
    Delay(Duration),
    Reorder,
}

impl Fault {
    fn new(effect: Effect) -> Self {
        Self { effect, endpoint: None, times: 1, after_applying: false }
    }

    /// Applies the request, then closes the connection without a reply.
    pub fn lose_reply() -> Self {
        Self::lose_request().after_applying()
    }

    /// Closes the connection without applying the request.
    pub fn lose_request() -> Self {
        Self::new(Effect::Request(RequestFault::Hangup))
    }

    /// Applies the request at once, and holds the reply back.
    pub fn delay_reply(delay: Duration) -> Self {
        Self::delay_request(delay).after_applying()
    }

    /// Holds the request back, then applies it even if its sender has given up.
    pub fn delay_request(delay: Duration) -> Self {
        Self::new(Effect::Request(RequestFault::Delay(delay)))
    }

    /// Answers 429 with `Retry-After`, rounded up to whole seconds.
    pub fn rate_limited(retry_after: Duration) -> Self {
        let seconds = retry_after.as_secs().saturating_add((retry_after.subsec_nanos() > 0).into());
        Self::new(Effect::Request(RequestFault::RateLimited(seconds)))
    }

    /// Answers 409.
    pub fn conflict() -> Self {
        Self::new(Effect::Request(RequestFault::Conflict))
    }

    /// Answers 502 with an HTML page, as a proxy would.
    pub fn bad_gateway() -> Self {
        Self::new(Effect::Request(RequestFault::BadGateway))
    }

    /// Answers with this status and body, labelled as JSON: any error code you want to test.
    pub fn reply(status: u16, body: &str) -> Self {
        Self::new(Effect::Request(RequestFault::Reply(status, body.to_owned())))
    }

    /// Never sends the next callback, and does not retry it.
    pub fn drop_callback() -> Self {
        Self::new(Effect::Callback(CallbackFault::Drop))
    }

    /// Delivers the next callback twice, as if its acknowledgement had been lost.
    pub fn repeat_callback() -> Self {
        Self::new(Effect::Callback(CallbackFault::Repeat))
    }

    /// Holds the next callback back. Later ones overtake it.
    pub fn delay_callback(delay: Duration) -> Self {
        Self::new(Effect::Callback(CallbackFault::Delay(delay)))
    }

    /// Holds the next callback until the provider has sent another.
    pub fn reorder_callback() -> Self {
        Self::new(Effect::Callback(CallbackFault::Reorder))
    }

    /// Waits for a request to this endpoint, named by the end of its path: `payout/create`,
    /// `sell/up`, `conversions/partial`.
    pub fn on(mut self, endpoint: &str) -> Self {
        self.endpoint = Some(endpoint.to_owned());
        self
    }

    /// Strikes this many times. The default is once.
    pub fn times(mut self, times: u32) -> Self {
        self.times = times;
        self
    }

    /// Applies the request before the fault answers it, so that the answer misleads.
    pub fn after_applying(mut self) -> Self {
        self.after_applying = true;
        self
    }
}

/// Standing rates of faults at every provider, drawn from the sandbox's seed.
///
/// Each rate is a share from 0 to 1. A callback meets at most one fault, so the three callback
/// rates add up to at most 1.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[must_use]
pub struct Chaos {
    pub(crate) lost_replies: f64,
    pub(crate) dropped_callbacks: f64,
    pub(crate) repeated_callbacks: f64,
    pub(crate) delayed_callbacks: f64,
    pub(crate) longest_delay: Duration,
}

impl Chaos {
    /// No faults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The share of requests that are applied and get no reply.
    pub fn lost_replies(mut self, share: f64) -> Self {
        self.lost_replies = share;
        self
    }

    /// The share of callbacks that are never sent.
    pub fn dropped_callbacks(mut self, share: f64) -> Self {
        self.dropped_callbacks = share;
        self
    }

    /// The share of callbacks that are delivered twice.
    pub fn repeated_callbacks(mut self, share: f64) -> Self {
        self.repeated_callbacks = share;
        self
    }

    /// The share of callbacks held back for a random time up to `longest`, which reorders them.
    pub fn delayed_callbacks(mut self, share: f64, longest: Duration) -> Self {
        self.delayed_callbacks = share;
        self.longest_delay = longest;
        self
    }

    pub(crate) fn check(&self) -> Result<()> {
        let callbacks = self.dropped_callbacks + self.repeated_callbacks + self.delayed_callbacks;
        for (name, share) in [
            ("lost_replies", self.lost_replies),
            ("dropped_callbacks", self.dropped_callbacks),
            ("repeated_callbacks", self.repeated_callbacks),
            ("delayed_callbacks", self.delayed_callbacks),
        ] {
            if !(0.0..=1.0).contains(&share) {
                return Err(Error::invalid(format!("{name} must be from 0 to 1, not {share}")));
            }
        }
        if callbacks > 1.0 + 1e-9 {
            return Err(Error::invalid("the three callback rates add up to more than 1"));
        }
        Ok(())
    }
}
